"""Claims as data, and the rules that give each its verdict."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypedDict, Unpack

import numpy as np

from pncnb.montecarlo.estimate import Estimate
from pncnb.report.claim import (
    DIFFERS,
    INCONCLUSIVE,
    MISPRINT,
    NOT_APPLICABLE,
    NOT_TESTABLE,
    REPRODUCED,
    Claim,
)
from pncnb.report.claim_tables import evidence
from pncnb.report.formulas import compare
from pncnb.report.text import cell_text, latex, publish


class Options(TypedDict, total=False):
    note: str
    """Shown unless the claim is reproduced: the most charitable reading, or a misprint's cost."""
    headline: bool
    """List the claim among the findings at a glance."""
    depends_on: Mapping[str, Any]
    """Parameters, with the values for which the claim is made."""


def judge_value(stated: float, measured: Estimate, tolerance: float) -> str:
    if measured.high < stated - tolerance or measured.low > stated + tolerance:
        return DIFFERS
    return REPRODUCED if measured.high - measured.low <= tolerance else INCONCLUSIVE


def judge_bounds(measured: Sequence[Estimate], above: float, below: float) -> str:
    if any(item.high <= above or item.low >= below for item in measured):
        return DIFFERS
    holds = all(above < item.low and item.high < below for item in measured)
    return REPRODUCED if holds else INCONCLUSIVE


def _with_unit(text: str, unit: str) -> str:
    space = "" if unit in ("", "%") else " "
    return text if "unresolved" in text else text + space + unit


def _statistics(estimates: Sequence[Estimate]) -> list[dict[str, Any] | None]:
    return [
        {"value": item.value, "stderr": item.stderr, "groups": item.groups}
        if np.isfinite(item.stderr)
        else None
        for item in estimates
    ]


@dataclass
class Claims:
    """A chapter's claims. Each method takes a key, the place in the paper, and our paraphrase."""

    paper: str
    parameters: Mapping[str, Any]

    def __post_init__(self) -> None:
        self.all: dict[str, Claim] = {}
        self.unshown: dict[str, Claim] = {}

    def value(
        self,
        key: str,
        place: str,
        statement: str,
        *,
        stated: float,
        measured: Estimate,
        tolerance: float = 0.5,
        unit: str = "dB",
        **options: Unpack[Options],
    ) -> None:
        """A quoted number: reproduced if the 95% interval meets it, give or take `tolerance`."""
        verdict = judge_value(stated, measured, tolerance)
        quoted, ours = _with_unit(f"{stated:g}", unit), _with_unit(str(measured), unit)
        claim = Claim(self.paper, key, place, statement, quoted, ours, verdict)
        self._add(replace(claim, estimates=_statistics([measured]), tolerance=tolerance), options)

    def ordering(
        self,
        key: str,
        place: str,
        statement: str,
        *,
        stated: str,
        measured: Estimate | Sequence[Estimate],
        above: float = -np.inf,
        below: float = np.inf,
        unit: str = "",
        **options: Unpack[Options],
    ) -> None:
        """An inequality: reproduced if every estimate lies significantly within the bounds."""
        estimates = [measured] if isinstance(measured, Estimate) else list(measured)
        if not estimates or (above, below) == (-np.inf, np.inf):
            raise ValueError(f"claim {key} needs an estimate and a bound, or it could not fail")
        known = sorted((item for item in estimates if np.isfinite(item.value)), key=float)
        ours = "; ".join(map(str, estimates))
        if len(estimates) > 2:
            ours = f"from {known[0]} to {known[-1]}" if known else "unresolved"
        verdict = judge_bounds(estimates, above, below)
        claim = Claim(self.paper, key, place, statement, stated, _with_unit(ours, unit), verdict)
        self._add(replace(claim, estimates=_statistics(estimates)), options)

    def exact(
        self,
        key: str,
        place: str,
        statement: str,
        *,
        stated: Any,
        derived: Any,
        misprint: bool = False,
        shown: tuple[str, str] | None = None,
        **options: Unpack[Options],
    ) -> None:
        """A count, table or property: reproduced if the two are equal.

        `misprint` says that the derived value is evidently the intended one. `shown` is a short
        text for each value, where they are too large for a table. Neither may depend on the seed.
        """
        verdict = REPRODUCED if stated == derived else MISPRINT if misprint else DIFFERS
        quoted, ours = shown or (_brief(stated), _brief(derived))
        self._add(Claim(self.paper, key, place, statement, quoted, ours, verdict), options)

    def formula(
        self,
        key: str,
        place: str,
        statement: str,
        *,
        printed: Any,
        derived: Any,
        shown: tuple[str, str] | None = None,
        **options: Unpack[Options],
    ) -> None:
        """A printed formula: reproduced if it equals the derived one, otherwise a misprint.

        `shown` is LaTeX for both forms, where SymPy's own layout will not do.
        """
        equal = bool(compare(printed, derived))
        ours, verdict = ("the same", REPRODUCED) if equal else ("corrected", MISPRINT)
        claim = Claim(self.paper, key, place, statement, "a formula", ours, verdict)
        self._add(replace(claim, forms=list(shown or (latex(printed), latex(derived)))), options)

    def untestable(
        self, key: str, place: str, statement: str, *, missing: str, stated: str = "–"
    ) -> None:
        """A claim for which the text does not give enough."""
        claim = Claim(self.paper, key, place, statement, stated, "–", NOT_TESTABLE)
        self._add(claim, {"note": missing})

    def show(self) -> None:
        """Show the claims made since the last call. Links to their evidence lead here."""
        publish(evidence(list(self.unshown.values())))
        self.unshown.clear()

    def _add(self, claim: Claim, options: Options) -> None:
        if claim.key in self.unshown:
            raise ValueError(f"two claims have the key {claim.key}")
        note = "" if claim.verdict in (REPRODUCED, INCONCLUSIVE) else options.get("note", "")
        claim = replace(claim, note=note, headline=options.get("headline", False))
        needed = options.get("depends_on", {})
        changed = [name for name in needed if not _same(self.parameters[name], needed[name])]
        if changed:
            note = f"This run changed {', '.join(f'`{name}`' for name in changed)}."
            claim = replace(
                claim, measured="–", verdict=NOT_APPLICABLE, note=note, estimates=None, forms=None
            )
        self.all[claim.key] = self.unshown[claim.key] = claim


def _same(given: Any, needed: Any) -> bool:
    return given == (list(needed) if isinstance(needed, tuple) else needed)


def _brief(value: Any) -> str:
    return ", ".join(map(cell_text, value)) if isinstance(value, list | tuple) else cell_text(value)
