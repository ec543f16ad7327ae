"""The curves of one run, and their files."""

import csv
import io
import json
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pncnb.montecarlo.counts import Counts
from pncnb.montecarlo.curve import Curve
from pncnb.montecarlo.files import write_atomically
from pncnb.validation import ParameterError, unknown_name

FORMAT = 1
_COLUMNS = ("snr_db", "ber", "stderr", "low", "high", "errors", "bits", "draws")


class UnknownCurve(KeyError):
    def __str__(self) -> str:
        return self.args[0]


@dataclass(frozen=True, eq=False, repr=False)
class Result(Mapping[str, Curve]):
    """Curves by name, with all that is needed to repeat them."""

    curves: Mapping[str, Curve]
    link: Mapping[str, Any]
    """The link's ``name`` and ``arguments``."""
    seed: int
    stopping: Mapping[str, Any]
    """The `draws`, or the `precision` and `max_draws`, that `simulate` ran with."""
    version: str
    """The version of pncnb that made the counts."""

    def __getitem__(self, name: str) -> Curve:
        if name not in self.curves:
            raise UnknownCurve(str(unknown_name("curve", name, self.curves)))
        return self.curves[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.curves)

    def __len__(self) -> int:
        return len(self.curves)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Result) and self._json() == other._json()

    def __repr__(self) -> str:
        return "\n".join(map(repr, self.values()))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write ``.json``, which `load` reads back, or export ``.csv`` or MATLAB's ``.mat``."""
        path = Path(path).expanduser()
        writers = {".json": self._json, ".csv": self._csv, ".mat": self._mat}
        if path.suffix.lower() not in writers:
            raise ParameterError(f"path must end in .json, .csv or .mat, not {path.name!r}")
        write_atomically(path, writers[path.suffix.lower()]())

    def _origin(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "version": self.version,
            "link": self.link,
            "seed": self.seed,
            "stopping": self.stopping,
        }

    def _json(self) -> bytes:
        curves = {
            name: {
                "axis": curve.axis,
                "bits_per_draw": curve.bits_per_draw,
                **{column: getattr(curve, column).tolist() for column in _COLUMNS},
                **curve.counts.to_json(),
            }
            for name, curve in self.items()
        }
        return json.dumps(self._origin() | {"curves": curves}).encode() + b"\n"

    def _csv(self) -> bytes:
        origin = [FORMAT, self.version, json.dumps(self.link), self.seed]
        text = io.StringIO()
        writer = csv.writer(text)
        writer.writerow(["curve", *_COLUMNS, "axis", "format", "version", "link", "seed"])
        for name, curve in self.items():
            for row in zip(*(getattr(curve, column).tolist() for column in _COLUMNS), strict=True):
                writer.writerow([_as_text(name), *row, _as_text(curve.axis), *origin])
        return text.getvalue().encode()

    def _mat(self) -> bytes:
        from scipy.io import savemat

        curves: dict[str, Any] = {}
        for name, curve in self.items():
            field = re.sub(r"^(?![A-Za-z])", "x", re.sub(r"\W", "_", name, flags=re.ASCII))[:55]
            curves[f"{field}_{len(curves)}" if field in curves else field] = {
                "name": name,
                "axis": curve.axis,
                **{column: getattr(curve, column).astype(float) for column in _COLUMNS},
            }
        origin = self._origin() | {
            key: json.dumps(getattr(self, key)) for key in ("link", "stopping")
        }
        content = io.BytesIO()
        savemat(content, origin | {"curves": curves}, long_field_names=True)
        return content.getvalue()


def _as_text(cell: str) -> str:
    """Keep a spreadsheet from running a name as a formula."""
    return "'" + cell if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def load(path: str | os.PathLike[str]) -> Result:
    """Read a result that `Result.save` wrote as JSON."""
    path = Path(path).expanduser()
    if path.suffix.lower() in (".csv", ".mat"):
        raise ParameterError(f"{path} is an export; load reads the .json form of a result")
    try:
        data = json.loads(path.read_bytes())
        if data["format"] != FORMAT:
            raise ValueError(f"it has format {data['format']!r}, and this pncnb reads {FORMAT}")
        curves = {name: _read_curve(name, curve) for name, curve in data["curves"].items()}
        return Result(curves, data["link"], data["seed"], data["stopping"], data["version"])
    except KeyError as error:
        raise ParameterError(f"{path} is not a pncnb result: it has no {error}") from None
    except (ValueError, TypeError, AttributeError) as error:
        raise ParameterError(f"{path} cannot be read as a pncnb result: {error}") from None


def _read_curve(name: str, data: dict[str, Any]) -> Curve:
    snr_db = np.array(data["snr_db"], float)
    counts = Counts.from_json(data, len(snr_db))
    curve = Curve(name, data["axis"], snr_db, int(data["bits_per_draw"]), counts)
    if (curve.errors.tolist(), curve.bits.tolist()) != (data["errors"], data["bits"]):
        raise ValueError(f"the counts of curve {name!r} contradict each other")
    return curve
