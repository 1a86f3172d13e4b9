"""Whether a problem is one of complex numbers, in any of the forms that are known."""

from collections.abc import Callable
from dataclasses import replace

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.relaxation.phasors.form import PhasorForm
from pyomo_polycuts.relaxation.phasors.polar import may_be_polar, polar_form
from pyomo_polycuts.relaxation.phasors.rectangular import may_be_rectangular, rectangular_form

_FORMS = ((may_be_polar, polar_form), (may_be_rectangular, rectangular_form))
#: The numbers must explain this share of the products of different variables. The relaxation
#: knows only the ranges of the others.
_EXPLAINED = 0.75


def recognised(problem: Problem, fbbt: Callable[[Problem], Box | None]) -> PhasorForm | None:
    """The problem's form, if it has one. ``fbbt`` gives the bounds that the form starts from."""
    for may_be, form_of in _FORMS:
        if may_be(problem) and (box := fbbt(problem)) is not None:
            form = form_of(replace(problem, box=box))
            if form is not None and _is_explained(form):
                return form
    return None


def _is_explained(form: PhasorForm) -> bool:
    explained, every = (
        (monomials.exponents(table)[:, 0] < monomials.degrees(table)).sum()
        for table in (form.products.table, form.problem.rows.table)
    )
    return bool(explained >= max(1, _EXPLAINED * every))
