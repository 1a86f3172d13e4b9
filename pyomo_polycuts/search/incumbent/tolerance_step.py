"""Closing the part of the gap that is due to the rows' slack.

Bounds cover the points that miss rows within their slack, and so lie below the exact optimum by
about the slack times the multipliers. Where that is more than the tolerance, only a point that
uses the slack too can close the gap.
"""

import numpy as np

from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.linearisation import Linearisation
from pyomo_polycuts.algebra.problem import FEASIBILITY_TOLERANCE
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.algebra.slack import SLACK
from pyomo_polycuts.backends.lp import LinearProgram
from pyomo_polycuts.search.progress import Progress

#: The longest step in each variable, in units of ``SLACK``. Its square must be negligible.
_MAX_STEP = 1e3
#: The step is taken only if it gains this share of the tolerance.
_MIN_GAIN = 0.05


def use_slack(progress: Progress) -> None:
    """Improve the incumbent by one LP step on its linearisation, within the rows' slack."""
    problem, point = progress.problem, progress.point
    assert point is not None
    linear = Linearisation(problem)
    gradient, jacobian = linear.gradient(point), linear.jacobian(point)
    max_step = np.where(problem.integer, 0.0, _MAX_STEP)
    steps = problem.box.room(point).scaled(np.array(1 / SLACK)) & Box(-max_step, max_step)
    room = linear.sides.widened(linear.slacks).room(linear.values(point))
    rows = Rows(jacobian, room.scaled(np.array(1 / SLACK)))
    step = SLACK * LinearProgram(gradient, rows.cleaned(steps), steps).solve(progress.budget).point
    if -gradient @ step > _MIN_GAIN * progress.tolerance:
        progress.offer(problem.box.clip(point + step), FEASIBILITY_TOLERANCE)
