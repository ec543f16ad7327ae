"""The command line. Each command imports its work only once its input has been accepted."""

import sys
from pathlib import Path

import click

import pncnb
from pncnb.cli.chapters import all_chapters, find_chapter
from pncnb.cli.failure import RunFailed
from pncnb.report.settings import EFFORTS
from pncnb.validation import ParameterError

_FOLDER = click.Path(file_okay=False, path_type=Path)


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(pncnb.__version__, prog_name="pncnb")
def commands() -> None:
    """Build, rerun and verify a book on physical-layer network coding."""


@commands.command()
@click.option("--effort", type=click.Choice(EFFORTS, case_sensitive=False), default="standard")
@click.option("-o", "--output", type=_FOLDER, default="_build", help="The site goes in DIR/html.")
@click.option(
    "--update", is_flag=True, help="Also rewrite the outputs in the checkout's notebooks."
)
@click.option("--only", multiple=True, metavar="CHAPTER", help="Build a site of just this chapter.")
def build(effort: str, output: Path, update: bool, only: tuple[str, ...]) -> None:
    """Execute every chapter and build the site."""
    chapters = [find_chapter(name) for name in only]
    from pncnb.cli.build import build

    click.echo(f"built {build(chapters, effort, output, update)}")


@commands.command("list")
@click.argument("chapter", required=False)
def list_(chapter: str | None) -> None:
    """List the chapters, or one chapter's parameters."""
    if chapter is None:
        rows = [(name, found.title) for name, found in all_chapters().items()]
    else:
        parameters = find_chapter(chapter).parameters.items()
        rows = [(f"{name} = {item.default}", item.meaning) for name, item in parameters]
    width = max(len(left) for left, _ in rows)
    for left, right in rows:
        click.echo(f"{left:{width}}  {right}")


def main() -> None:
    try:
        sys.exit(commands.main(standalone_mode=False))
    except (ParameterError, RunFailed) as error:
        click.echo(f"pncnb: {error}", err=True)
        sys.exit(2 if isinstance(error, ParameterError) else 1)
