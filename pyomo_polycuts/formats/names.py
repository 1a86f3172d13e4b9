"""The names of a model's variables and rows, as its user knows them."""

from typing import Any


def own_name(component: Any) -> str:
    """The name in the file if ``read_model`` made the component, and else Pyomo's name."""
    from_file = getattr(component.parent_block(), "_named_by_file", False)
    if from_file and isinstance(index := component.index(), str):
        return index
    return str(component.name)


def printable(text: str) -> str:
    """The text with a space for each line end or other control character."""
    return "".join(character if character.isprintable() else " " for character in text)
