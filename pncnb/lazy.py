"""Exports that load on first use, so that the command line starts at once."""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any


def exports(
    homes: Mapping[str, str],
) -> tuple[list[str], Callable[[str], Any], Callable[[], list[str]]]:
    """A package's ``__all__``, ``__getattr__`` and ``__dir__``, from each name's module."""

    def load(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"pncnb exports no {name!r} here; it has {', '.join(homes)}")
        return getattr(import_module(homes[name]), name)

    return list(homes), load, lambda: list(homes)
