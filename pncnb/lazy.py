"""Exports and attributes that are worked out on first use."""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any, Generic, TypeVar, cast

T = TypeVar("T")


def exports(
    homes: Mapping[str, str],
) -> tuple[list[str], Callable[[str], Any], Callable[[], list[str]]]:
    """A package's ``__all__``, ``__getattr__`` and ``__dir__``, from each name's module."""

    def load(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"pncnb exports no {name!r} here; it has {', '.join(homes)}")
        return getattr(import_module(homes[name]), name)

    return list(homes), load, lambda: list(homes)


class computed_once(Generic[T]):
    """Like ``functools.cached_property``, whose lock in Python 3.11 makes threads take turns."""

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self._compute = compute

    def __get__(self, instance: Any, owner: type | None = None) -> T:
        if instance is None:
            return cast(T, self)
        value = instance.__dict__[self._compute.__name__] = self._compute(instance)
        return value
