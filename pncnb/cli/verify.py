"""`pncnb verify`: recompute chapters from nothing, and compare with the published book."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import click

from pncnb.cli.agreement import Finding, compare_records, risk_per_interval
from pncnb.cli.chapters import ChapterFile
from pncnb.cli.execution import Job, attempt
from pncnb.cli.failure import RunFailed
from pncnb.cli.unfinished import writable_folder
from pncnb.cli.verify_report import print_table, write_reports
from pncnb.report.record import Record, read_record


def _published(chapter: ChapterFile) -> Record:
    record = read_record(chapter.notebook)
    if record is None:
        raise RunFailed(f"chapter {chapter.name} has no outputs; run pncnb build --update")
    return record


def verify(
    chapters: Sequence[ChapterFile], seed: int, output: Path, environment: Mapping[str, str]
) -> bool:
    """Whether everything agrees. No checkpoint or stored count feeds the fresh run."""
    writable_folder(output)
    published = {chapter.name: _published(chapter) for chapter in chapters}
    risk = risk_per_interval(published.values())
    click.echo(f"seed {seed} (repeat this run with --seed {seed})")
    findings: list[Finding] = []
    jobs = [Job(chapter, {"seed": seed}, environment) for chapter in chapters]
    for name, outcome in attempt(jobs).items():
        fresh = None if isinstance(outcome, RunFailed) else read_record(outcome)
        if fresh is None:
            reason = str(outcome) if isinstance(outcome, RunFailed) else "it left no record"
            findings.append(Finding(name, "run", "the chapter runs", False, "ran", reason))
        else:
            findings += compare_records(name, published[name], fresh, risk)
    print_table(findings)
    for path in write_reports(findings, seed, output):
        click.echo(f"wrote {path}")
    return all(finding.agrees for finding in findings)
