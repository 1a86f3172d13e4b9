"""From an infeasible model to an irreducible part of it. Only a proof removes a member."""

from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from pyomo_polycuts.budget import Budget, Share
from pyomo_polycuts.errors import PolycutsError
from pyomo_polycuts.expressions.choices import well_conditioned
from pyomo_polycuts.plugins.conflicts.deletion import delete_in_blocks
from pyomo_polycuts.plugins.conflicts.members import (
    Part,
    VariableBound,
    bounds_of,
    own_variables,
    plain_rows,
)
from pyomo_polycuts.plugins.conflicts.suspects import suspects
from pyomo_polycuts.plugins.extraction.model import extract_statement
from pyomo_polycuts.plugins.extraction.reading import ExpressionReader
from pyomo_polycuts.plugins.extraction.statement import Statement
from pyomo_polycuts.plugins.options import PolycutsConfig
from pyomo_polycuts.plugins.solver.run import HIGHEST_EXPANDED_POWER, Run

#: A trial gets the first number of seconds, or the second multiple of the last proof's time.
_LEAST_SECONDS, _PROOF_MULTIPLE = 0.5, 2.0
#: Members whose trials ran out of time are tried again, with this many times as long.
_PATIENCE_GROWTH = 4
#: Without a bound the question may have no answer, so its trials get at most this multiple.
_BOUND_PATIENCE = 4
#: Before that, up to this many other conflicts are sought, with up to the second number of rows.
_RESTARTS, _MOST_RESTART_ROWS = 6, 100
#: A set of suspects gets this share of the time that is left, up to this many seconds.
_SUSPECTS_SHARE, _SUSPECTS_SECONDS = 0.1, 5.0


class ConflictSearch:
    """Once there is a ``part``, it is proven infeasible at every moment."""

    def __init__(self, budget: Budget) -> None:
        self._budget, self._config = budget, PolycutsConfig()
        self.part: Part | None = None
        #: The rows of the whole model, and the variables of the part.
        self._rows: list[Any] = []
        self.variables: list[Any] = []
        #: The members without which the part has a feasible point: by ``id``, or a bound's key.
        self._needed: set[object] = set()
        self._proof_seconds, self._patience, self._has_timed_out = 0.0, 1.0, False
        self.solves = 0

    @property
    def bounds(self) -> list[VariableBound]:
        assert self.part is not None
        return [bound for bound in bounds_of(self.variables) if bound.key not in self.part.dropped]

    @property
    def irreducible(self) -> bool:
        assert self.part is not None
        return not self._undecided([*self.part.rows, *self.bounds])

    def prove(self, statement: Statement, model: Any) -> bool:
        """Whether the statement is infeasible. False if it has a feasible point."""
        rows = plain_rows(statement)
        self._rows = [*rows, *statement.sets, *statement.conditions]
        plain = replace(statement, objective=None, constraints=rows)
        reader = ExpressionReader((), HIGHEST_EXPANDED_POWER)
        extraction = extract_statement(plain, well_conditioned, reader, None)
        values = np.array([variable.value or 0.0 for variable in extraction.variables], float)
        start = np.nan_to_num(extraction.restatement.problem_point(values), posinf=0.0, neginf=0.0)
        for marks in suspects(extraction.problem, len(rows), start, self._budget):
            share = Share(self._budget, _SUSPECTS_SHARE, _SUSPECTS_SECONDS)
            if not self._solve(Part(list(compress(rows, marks))), share):
                break
        if self.part is not None:
            return True
        if self._solve(Part(self._rows), Share(self._budget, 1.0), model) or self.part is not None:
            return self.part is not None
        raise PolycutsError(
            "Neither a feasible point nor a proof that there is none was found. "
            "Give more time, a start, or bounds on all variables."
        )

    def shrink(self) -> None:
        has_slow_row = self._delete_members()
        assert self.part is not None
        for row in self.part.rows[:_RESTARTS] if len(self._rows) <= _MOST_RESTART_ROWS else ():
            if not self.irreducible and not self._budget.expired:
                self._restart_without(row)
        while not self.irreducible and not self._budget.expired:
            if not has_slow_row and (not self._has_timed_out or self._patience >= _BOUND_PATIENCE):
                return
            self._patience *= _PATIENCE_GROWTH
            has_slow_row = self._delete_members()

    def _delete_members(self) -> bool:
        """Returns whether a constraint's trial ran out of time.

        Constraints go first, since proofs are quicker while the variables have bounds.
        """
        assert self.part is not None
        self._has_timed_out = False
        delete_in_blocks(self._undecided(self.part.rows), self._try_without, self._is_over)
        has_slow_row = self._has_timed_out
        if (bounds := self._undecided(self.bounds)) and not self._try_without(bounds):
            delete_in_blocks(self._undecided(bounds), self._try_without, self._is_over)
        return has_slow_row

    def _restart_without(self, row: Any) -> None:
        """The model may have another conflict, whose trials can all be decided."""
        other = ConflictSearch(self._budget)
        other._solve(Part(self._rows).without([row]), self._trial_budget())
        if other.part is not None:
            other._delete_members()
            if other.irreducible:
                self.part, self.variables, self._needed = other.part, other.variables, other._needed

    def _trial_budget(self) -> Budget:
        seconds = self._patience * max(_LEAST_SECONDS, _PROOF_MULTIPLE * self._proof_seconds)
        return Share(self._budget, 1.0, seconds)

    def _is_over(self) -> bool:
        return self._budget.expired

    def _undecided(self, members: Any) -> list[Any]:
        return [member for member in members if _key(member) not in self._needed]

    def _try_without(self, members: list[Any]) -> bool:
        assert self.part is not None
        if not self._undecided(members) or self._budget.expired:
            return False
        rest, share = self.part.without(members), self._trial_budget()
        try:
            is_feasible = self._solve(rest, share)
        except PolycutsError:  # without some bounds, a model can be too large to multiply out
            return False
        if is_feasible and len(members) == 1:
            self._needed.add(_key(members[0]))
        self._has_timed_out |= share.expired and not is_feasible and self.part is not rest
        return self.part is rest

    def _solve(self, part: Part, budget: Budget, model: Any = None) -> bool:
        """Whether a feasible point was found. A part that is proven infeasible is adopted."""
        run = Run(part.statement(), self._config, budget, model)
        run.solve()
        self.solves += 1
        if run.progress.infeasible:
            self.variables = own_variables(run.extraction)
            self.part, self._proof_seconds = part, budget.elapsed
        return run.progress.point is not None


def _key(member: Any) -> object:
    return member.key if isinstance(member, VariableBound) else id(member)
