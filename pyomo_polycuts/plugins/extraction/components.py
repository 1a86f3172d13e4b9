"""The active components of a model, and the refusal of those that cannot be read."""

from collections.abc import Container, Iterable
from typing import Any

from pyomo.core import Objective, SortComponents
from pyomo.core.base.block import BlockData
from pyomo.core.base.indexed_component import IndexedComponent
from pyomo.core.base.objective import ObjectiveData
from pyomo.core.kernel.block import IBlock

from pyomo_polycuts.errors import PolycutsError

# Component types go by name, so that Pyomo's modelling extensions need not be imported.
_READ = {"Block", "Constraint", "Objective", "SOSConstraint", "Var"}
_KERNEL = {
    *("IBlock", "IConstraint", "IObjective", "ISOS", "IVariable"),
    *("IExpression", "IParameter", "ISuffix"),
}
_PASSIVE = {
    *("Set", "SetOf", "RangeSet", "Param", "Expression", "ExternalFunction", "BooleanVar"),
    *("Suffix", "Port", "Connector", "BuildAction", "BuildCheck"),
}
#: Only the solver takes these.
LOGIC = ("Disjunct", "Disjunction", "LogicalConstraint", "Complementarity")
_APPLY_GDP = "Only the solver takes it as it is. Apply a transformation such as 'gdp.bigm' first."
_DISCRETIZE = "Discretize the model first, for example with 'dae.finite_difference'."
_RESTATE = "Restate it with algebraic constraints, or remove it."
#: Attributes in which two of Pyomo's transformations leave a condition that the rows do not state.
_COMPLEMENTARITY_MARKS = ("_complementarity", "_complementarity_type")
_RESTATE_COMPLEMENTARITY = (
    "It carries a complementarity condition from 'mpec.nl' or 'mpec.standard_form'. "
    "Leave that transformation out, or apply 'mpec.simple_nonlinear' in its place."
)
_REMEDIES = {
    "Disjunct": _APPLY_GDP,
    "Disjunction": _APPLY_GDP,
    "ContinuousSet": _DISCRETIZE,
    "DerivativeVar": _DISCRETIZE,
    "Integral": _DISCRETIZE,
    "LogicalConstraint": "Apply the transformation 'core.logical_to_linear' first.",
    "Complementarity": "Apply a transformation such as 'mpec.simple_nonlinear' first.",
    "Arc": "Apply the transformation 'network.expand_arcs' first.",
}


def active(model: BlockData, ctype: type) -> Iterable[Any]:
    return model.component_data_objects(ctype, active=True, sort=SortComponents.ORDERED_INDICES)


def active_objective(model: BlockData) -> ObjectiveData | None:
    objectives = list(active(model, Objective))
    if len(objectives) > 1:
        raise PolycutsError(
            f"Objectives '{objectives[0].name}' and '{objectives[1].name}' are both active. "
            "Deactivate all objectives but one."
        )
    return objectives[0] if objectives else None


def check_model(model: Any, also: Container[str] = ()) -> None:
    """Refuse what is not a constructed, active block of components that can be read, or that
    are of the kinds in ``also``."""
    if isinstance(model, IBlock):
        _check_kernel_block(model)
        return
    if not isinstance(model, BlockData):
        raise PolycutsError(
            f"Expected a Pyomo model, not an object of type {type(model).__name__}. "
            "Pass a ConcreteModel or a single block of one."
        )
    if not model.is_constructed():
        raise PolycutsError(
            f"Model '{model.name}' is abstract or not constructed. "
            "Pass the result of create_instance()."
        )
    if not model.active:
        raise PolycutsError(f"Block '{model.name}' is deactivated. Activate it first.")
    for block in model.block_data_objects(active=True):
        for component in block.component_objects(active=True, descend_into=False):
            check_component(component, also)


def _check_kernel_block(model: IBlock) -> None:
    import pyomo.kernel  # noqa: F401  It gives its blocks the methods that other blocks have.

    if not model.active:
        raise PolycutsError(f"Block '{model}' is deactivated. Activate it first.")
    for component in model.components():
        if (kind := component.ctype.__name__) not in _KERNEL:
            raise PolycutsError(f"{kind} '{component.name}' is not supported. {_RESTATE}")


def check_component(component: Any, also: Container[str]) -> None:
    """Refuse an active component whose meaning the problem would not capture."""
    kind = component.ctype.__name__
    if kind not in also and (remedy := _remedy(component)):
        raise PolycutsError(f"{kind} '{component.name}' is not supported. {remedy}")


def _remedy(component: Any) -> str | None:
    """What to do about a component that cannot be read. None if it is no obstacle."""
    kind = component.ctype.__name__
    if kind == "Constraint" and any(hasattr(component, mark) for mark in _COMPLEMENTARITY_MARKS):
        return _RESTATE_COMPLEMENTARITY
    if kind in _READ or kind in _PASSIVE:
        return None
    if kind == "ContinuousSet":
        return None if component.get_discretization_info() else _DISCRETIZE
    if isinstance(component, IndexedComponent) and not any(
        getattr(data, "active", True) for data in component.values()
    ):
        return None
    return _REMEDIES.get(kind, _RESTATE)
