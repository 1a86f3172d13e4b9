"""What the transformations share: checked options, one output block, and a report."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import Any

from pyomo.common.config import ConfigDict
from pyomo.common.modeling import unique_component_name
from pyomo.core import Block, ComponentUID, Transformation, Var
from pyomo.core.base.block import BlockData

from pyomo_polycuts.errors import PolycutsError
from pyomo_polycuts.plugins.options import configured


class ReportingTransformation(Transformation):
    """A transformation that changes the model only once nothing can fail any more.

    Subclasses import the numerical code inside ``_transform``, to keep the package's import quick.
    """

    CONFIG: ConfigDict
    #: The name of the output block; a suffix keeps it unique.
    BLOCK: str

    def _apply_to(self, model: BlockData, **options: Any) -> None:
        block, replaced = self._transform(model, configured(self.CONFIG, options))
        for component in replaced:
            component.deactivate()
        model.add_component(unique_component_name(model, self.BLOCK), block)

    @abstractmethod
    def _transform(self, model: BlockData, config: ConfigDict) -> tuple[Block, list[Any]]:
        """A new block, with an attribute ``report``, and the components that it replaces."""

    def block(self, model: BlockData) -> BlockData:
        """The block that this transformation last added to the model."""
        found = [
            block
            for block in model.component_objects(Block, descend_into=False)
            if block.local_name.startswith(self.BLOCK) and hasattr(block, "report")
        ]
        if not found:
            raise PolycutsError(
                f"Model '{model.name}' has no block {self.BLOCK}. Transform it first."
            )
        return found[-1]

    def report(self, model: BlockData) -> Any:
        """What this transformation last did to the model."""
        return self.block(model).report


def counterpart(component: Any, model: BlockData) -> Any:
    """The component itself, or its copy when ``model`` is the clone made by ``create_using``."""
    if not hasattr(component, "parent_block"):
        raise PolycutsError(f"Expected a component of the model, and got {component!r}.")
    if component.model() is model.model():
        return component
    found = ComponentUID(component).find_component_on(model.model())
    if found is None or found.ctype is not component.ctype:
        raise PolycutsError(f"'{component.name}' is not part of model '{model.name}'.")
    return found


def variables_among(given: Any, model: BlockData) -> list[Any]:
    """The single variables that a variable, a name or a collection of these stands for."""
    if isinstance(given, str):
        found = model.model().find_component(given)
        if found is None:
            raise PolycutsError(f"'{given}' is not part of model '{model.name}'.")
        given = found
    if getattr(given, "ctype", None) is Var:
        members = given.values() if given.is_indexed() else [given]
        return [counterpart(member, model) for member in members]
    if hasattr(given, "parent_block") or not isinstance(given, Iterable):
        raise PolycutsError(f"Expected variables of the model, and got '{given}'.")
    return [variable for part in given for variable in variables_among(part, model)]
