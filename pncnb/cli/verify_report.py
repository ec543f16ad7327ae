"""The findings of `pncnb verify`, for a terminal, a browser and a program."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from html import escape
from pathlib import Path

import click

from pncnb.cli.agreement import Finding
from pncnb.cli.provenance import versions
from pncnb.montecarlo.files import write_atomically

FORMAT = 1
_KINDS = ("exact claim", "measured claim", "curve", "check")
_STYLE = (
    "body{font:15px/1.5 sans-serif;max-width:70em;margin:2em auto;padding:0 1em}"
    "table{border-collapse:collapse;display:block;overflow-x:auto}"
    "td,th{border-bottom:1px solid #ccc;padding:.2em .7em;text-align:left}"
)


def _summary(findings: Sequence[Finding]) -> list[list[str]]:
    """For each chapter, how many things of each kind agree."""
    rows = [["chapter", *(f"{kind}s" for kind in _KINDS), "result"]]
    for chapter in dict.fromkeys(finding.chapter for finding in findings):
        own = [finding for finding in findings if finding.chapter == chapter]
        kinds = [[finding.agrees for finding in own if finding.kind == kind] for kind in _KINDS]
        result = "agrees" if all(finding.agrees for finding in own) else "DISAGREES"
        rows.append([chapter, *(f"{sum(kind)}/{len(kind)}" for kind in kinds), result])
    return rows


def _conclusion(findings: Sequence[Finding]) -> str:
    failed = sum(not finding.agrees for finding in findings)
    if failed:
        return f"The fresh run disagrees with the book in {failed} of {len(findings)} comparisons."
    return f"The fresh run agrees with the book in all {len(findings)} comparisons."


def print_table(findings: Sequence[Finding]) -> None:
    rows = _summary(findings)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        click.echo("  ".join(map(str.ljust, row, widths)).rstrip())
    for item in findings:
        sides = f"book {item.published}, now {item.fresh}"
        if not item.agrees:
            click.echo(f"DISAGREES {item.chapter}, {item.kind} {item.name}: {sides}")
        elif " then " in item.verdict:
            click.echo(f"near its threshold: {item.chapter}, {item.name}: {item.verdict}; {sides}")
    click.echo(_conclusion(findings))


def _table(rows: Iterable[Sequence[str]]) -> str:
    lines = []
    for index, row in enumerate(rows):
        tag = "td" if index else "th"
        lines.append("<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>")
    return "<table>\n" + "\n".join(lines) + "\n</table>"


def _page(findings: Sequence[Finding], seed: int, made_with: dict[str, str]) -> str:
    details = [
        [f.chapter, f.kind, f.name, f.published, f.fresh, f.verdict, "yes" if f.agrees else "NO"]
        for f in sorted(findings, key=lambda finding: finding.agrees)
    ]
    header = ["Chapter", "Kind", "What", "Book", "Fresh run", "Verdict on the paper", "Agrees"]
    return f"""<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>pncnb verify</title><style>{_STYLE}</style>
<h1>Verification with seed {seed}</h1>
<p><strong>{_conclusion(findings)}</strong></p>
{_table(_summary(findings))}
<p>Versions: {escape(", ".join(f"{name} {number}" for name, number in made_with.items()))}.</p>
<h2>Every comparison</h2>
<p>Disagreements come first. A curve shows the point that agrees least. A verdict of "differs" or
"misprint" is about the paper, and is no failure of the book.</p>
{_table([header, *details])}
</html>
"""


def write_reports(findings: Sequence[Finding], seed: int, folder: Path) -> list[Path]:
    made_with = versions()
    data = {
        "format": FORMAT,
        "seed": seed,
        "agrees": all(finding.agrees for finding in findings),
        "versions": made_with,
        "findings": [asdict(finding) for finding in findings],
    }
    texts = {
        folder / "report.html": _page(findings, seed, made_with),
        folder / "report.json": json.dumps(data, indent=1) + "\n",
    }
    for path, text in texts.items():
        write_atomically(path, text.encode())
    return list(texts)
