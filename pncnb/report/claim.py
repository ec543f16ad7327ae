"""One claim of a paper, with its verdict."""

from dataclasses import dataclass
from typing import Any

REPRODUCED = "reproduced"
DIFFERS = "differs"
MISPRINT = "misprint"
INCONCLUSIVE = "inconclusive"
NOT_TESTABLE = "not testable"
NOT_APPLICABLE = "not applicable"
VERDICTS = (REPRODUCED, DIFFERS, MISPRINT, INCONCLUSIVE, NOT_TESTABLE, NOT_APPLICABLE)


@dataclass(frozen=True)
class Claim:
    paper: str
    key: str
    place: str
    statement: str
    stated: str
    measured: str
    verdict: str
    note: str = ""
    headline: bool = False
    tolerance: float | None = None
    estimates: list[dict[str, Any] | None] | None = None
    """The value, stderr and groups of each measurement (None if unresolved). None if exact."""
    forms: list[str] | None = None
    """A formula's printed and derived LaTeX."""
