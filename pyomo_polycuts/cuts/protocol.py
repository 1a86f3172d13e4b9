"""What a cut family is given, and what it returns."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Generic, Protocol, TypeVar, runtime_checkable

import numpy as np
from scipy.sparse import csr_array

from pyomo_polycuts.algebra.arrays import Floats, Ints
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.matrices import from_entries
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.backends.lp import LinearProgram
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.cuts.tableau import Tableau
from pyomo_polycuts.errors import PolycutsError
from pyomo_polycuts.kernels.algebra.sparse_rows import entry_rows
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from pyomo_polycuts.relaxation.safe_bounds import Bound


class HasLp(Protocol):
    """All that the cutting loop needs of a relaxation."""

    @property
    def lp(self) -> LinearProgram: ...


if TYPE_CHECKING:
    import typing_extensions

    Relaxed = typing_extensions.TypeVar("Relaxed", bound=HasLp, default=Relaxation)
else:
    Relaxed = TypeVar("Relaxed")


@dataclass(frozen=True)
class RelaxedPoint(Generic[Relaxed]):
    """A point to cut off. ``values`` has one entry per column of the relaxation's LP.

    ``cutoff`` is the bound at which the work is done, and infinite while that is unknown.
    """

    relaxation: Relaxed
    values: Floats
    budget: Budget
    cutoff: float

    @property
    def blocks(self: "RelaxedPoint[Relaxation]") -> tuple[Ints, ...]:
        """Stacks of column numbers: each ``y[stack[k]]`` is an outer product at a true point."""
        return self.relaxation.lifting.blocks

    @cached_property
    def tableau(self) -> Tableau:
        return Tableau(self.relaxation.lp, self.values)

    def product(self: "RelaxedPoint[Relaxation]", *variables: object) -> Floats | None:
        """The vector a for which ``a @ y`` is the product of the variables, in the model's units.

        The result is None if the relaxation has no columns for the product.

        Args:
            *variables: Pyomo variables or their names. None at all gives the constant 1.
        """
        names = self.relaxation.problem.names
        if any(str(variable) not in names for variable in variables):
            return None
        monomial = tuple(names.index(str(variable)) for variable in variables)
        rows, _ = self.relaxation.linearize(Polynomials.from_dicts([{monomial: 1.0}]), Box.full(1))
        return rows.matrix.toarray()[0] if len(rows) else None


@dataclass(frozen=True)
class Certificate:
    """The result of a family that solves a relaxation of its own.

    ``bound`` is proven already. ``rows`` lift the LP to it, but only together, so the pool takes
    them all. They are None while the family wants another round first.
    """

    bound: Bound
    point: Floats
    rows: Rows | None


@runtime_checkable
class Separator(Protocol[Relaxed]):
    """A cut family. Its rows must hold at every feasible point in the relaxation's box.

    A family whose rows rest on a solver's tolerances has an attribute ``rigorous = False``.

    Examples:
        >>> import pyomo.environ as pyo
        >>> from pyomo_polycuts import Rows
        >>> model = pyo.ConcreteModel()
        >>> model.x = pyo.Var(bounds=(-1, 3))
        >>> model.cost = pyo.Objective(expr=-model.x**2)
        >>> class Square:
        ...     name = "square"
        ...
        ...     def separate(self, point):
        ...         square = point.product(model.x, model.x)
        ...         return None if square is None else Rows.at_least([square], 0)
        >>> results = pyo.SolverFactory("polycuts").solve(model, cuts=[Square()])
    """

    name: str

    def separate(self, point: RelaxedPoint[Relaxed]) -> Rows | Certificate | None:
        """Rows over the LP's columns that the point may violate; they need no scaling.

        Args:
            point: The LP's point, and the meaning of its columns.
        """


def checked(rows: object, name: str, column_count: int) -> Rows:
    """The rows that a separator returned, or an error that says what is wrong with them.

    Entries that repeat a column are added up, since HiGHS would refuse them.
    """
    if not isinstance(rows, Rows) or rows.matrix.shape != (len(rows), column_count):
        raise PolycutsError(
            f"Separator '{name}' must return None or Rows with one column for each of the "
            f"{column_count} values of the point, such as Rows.at_least(matrix, lower)."
        )
    matrix = rows.matrix if isinstance(rows.matrix, csr_array) else csr_array(rows.matrix)
    matrix = from_entries(entry_rows(matrix.indptr), matrix.indices, matrix.data, matrix.shape)
    sides_are_numbers = (rows.sides.lower < np.inf) & (rows.sides.upper > -np.inf)
    if not (np.isfinite(matrix.data).all() and sides_are_numbers.all()):
        raise PolycutsError(f"Separator '{name}' returned NaN or infinity. Leave such cuts out.")
    return Rows(matrix, rows.sides)
