"""A chapter's parameters, checked the same way by the command line and inside the notebook."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator

from pncnb.validation import Validated, choice, unknown_name, whole
from pncnb.values import read_snr

EFFORTS = ("quick", "standard", "paper")
MAX_CHAPTER_SEED = 2**53 - 1  # the largest that every JSON reader keeps whole


def _read_sweep(value: Any) -> tuple[float, ...]:
    if type(value) is int and value > 60:
        raise ValueError(
            f"is {value}, which may be a range that YAML read as a base-60 number; "
            f"quote a range, or write [{value}] for the one point"
        )
    return read_snr(value)


class Settings(Validated):
    """The parameters that every chapter has, beside its link's arguments."""

    seed: Annotated[int, whole(0, MAX_CHAPTER_SEED)]
    effort: Annotated[str, choice(*EFFORTS)]
    snr_db: Annotated[tuple[float, ...], BeforeValidator(_read_sweep)]


def parameter_names(link_class: type[Validated]) -> list[str]:
    return [*Settings.model_fields, *link_class.model_fields]


def read_parameters(
    link_class: type[Validated], given: Mapping[str, Any]
) -> tuple[Settings, Validated]:
    """Coerce and check a full set of parameters."""
    known = parameter_names(link_class)
    for name in given:
        if name not in known:
            raise unknown_name("parameter", name, known)
    common = {name: value for name, value in given.items() if name in Settings.model_fields}
    arguments = {name: value for name, value in given.items() if name not in common}
    return Settings(**common), link_class(**arguments)


def as_plain(settings: Settings, link: Validated) -> dict[str, Any]:
    """The parameters as numbers, lists and names that the readers chose."""
    return settings.model_dump(mode="json") | link.model_dump(mode="json")
