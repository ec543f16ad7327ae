"""Error-rate plots."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import FixedLocator, FuncFormatter, NullLocator

from pncnb.montecarlo.curve import Curve
from pncnb.report import style
from pncnb.report.text import superscript


def plot(
    curves: Curve | Mapping[str, Curve],
    ax: Axes | None = None,
    styles: Sequence[Mapping[str, Any]] | None = None,
) -> Axes:
    """Draw BER against SNR with 95% intervals, and return the axes.

    `curves` is a result, one curve, or curves by label. A point without errors is drawn as a
    hollow arrowhead at its upper bound. `styles` gives Matplotlib options for each curve. Without
    `ax` a new figure is made, with a legend.
    """
    curves = {curves.name: curves} if isinstance(curves, Curve) else curves
    axis_names = {curve.axis for curve in curves.values()}
    if len(axis_names) != 1:
        raise ValueError(f"curves must share one SNR axis, not {sorted(axis_names)}")
    with plt.rc_context(style.RC):
        axes = ax or plt.subplots(figsize=(style.WIDTH, 4.2), layout="constrained")[1]
        for index, (label, curve) in enumerate(curves.items()):
            look = style.line(index) | dict(styles[index] if styles else {})
            _draw(axes, curve, _literal(label), look)
        log_axis(axes)
        axes.set(xlabel=f"{_literal(axis_names.pop())} (dB)", ylabel="Bit error rate")
        if ax is None:
            legend_below(axes.figure)
    return axes


def _literal(text: str) -> str:
    """Keep Matplotlib from reading a name as mathematics, or hiding it for its underscore."""
    return ("\N{ZERO WIDTH SPACE}" if text.startswith("_") else "") + text.replace("$", r"\$")


def _draw(ax: Axes, curve: Curve, label: str, look: dict[str, Any]) -> None:
    order = np.argsort(curve.snr_db)
    snr, ber, low, high = (row[order] for row in (curve.snr_db, curve.ber, curve.low, curve.high))
    seen = ber > 0
    ax.plot(snr, np.where(seen, ber, np.nan), label=label, **look)
    # An interval from a few errors reaches almost to zero, so its foot must not set the scale.
    bars = np.transpose([[snr, low], [snr, high]], (2, 0, 1))[seen]
    ax.add_collection(LineCollection(list(bars), color=look["color"], linewidth=1), autolim=False)
    ax.update_datalim(np.transpose([snr, high])[seen])
    # Later points without errors would only repeat the same bound.
    ax.plot(snr[~seen][:1], high[~seen][:1], "v", color=look["color"], fillstyle="none", ms=7)


def log_axis(ax: Axes) -> None:
    """A logarithmic y axis, labelled in plain text, which draws much faster than mathematics."""

    def label(value: float, _position: int) -> str:
        power = np.log10(value)
        return (
            f"10{superscript(round(power))}" if abs(power - round(power)) < 1e-9 else f"{value:g}"
        )

    ax.set_yscale("log")
    ax.yaxis.set_major_formatter(FuncFormatter(label))
    ax.yaxis.set_minor_locator(NullLocator())


def fill_short_log_axis(ax: Axes) -> None:
    """Give a logarithmic axis that spans less than two decades some ticks between them."""
    low, high = ax.get_ylim()
    if ax.get_yscale() == "log" and 0 < low < high < 100 * low:
        decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
        steps = [1, 2, 5] if high > 5 * low else np.arange(1, 10)
        ax.yaxis.set_major_locator(FixedLocator(np.outer(decades, steps).ravel().tolist()))
        ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))


def quoted(ax: Axes, snr_db: Any, ber: Any) -> None:
    """Mark points that a paper quotes."""
    snr_db, ber = np.broadcast_arrays(snr_db, ber)
    ax.plot(snr_db, ber, "*", color=style.INK, ms=11, mec="white", mew=0.5, zorder=5,
            label="quoted in the paper")  # fmt: skip


def theory(ax: Axes, snr_db: Any, ber: Any, label: str | None = None) -> None:
    """A closed form or a bound: a thin grey line under the measurements."""
    ax.plot(snr_db, ber, color=style.FAINT, linewidth=1, zorder=1, label=label)


def legend_below(figure: Any) -> None:
    """One legend for all panels, under them, where it cannot cover data."""
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries = entries | dict(zip(labels, handles, strict=True)) | entries
    if entries:
        columns = max(1, min(len(entries), 4, 96 // (max(map(len, entries)) + 9)))
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)
