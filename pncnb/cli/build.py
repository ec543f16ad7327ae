"""`pncnb build`: execute every chapter and make the site."""

import os
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

import nbformat

from pncnb.cli.chapters import ChapterFile, all_chapters, book_root
from pncnb.cli.execution import Job, execute
from pncnb.cli.site import build_site
from pncnb.montecarlo.files import write_atomically
from pncnb.validation import ParameterError


def _check_request(site: Path, effort: str, update: bool) -> None:
    if update and effort != "standard":
        raise ParameterError("--update needs --effort standard, which the committed outputs use")
    if update and (book_root().name == "_book" or not os.access(book_root() / "book", os.W_OK)):
        raise ParameterError("--update rewrites the notebooks, so it needs a writable checkout")
    is_ours = not site.exists() or (site / ".buildinfo").exists()
    if not is_ours and (site.is_file() or any(site.iterdir())):
        raise ParameterError(f"{site} holds something other than a built book; choose another -o")


def build(only: Sequence[ChapterFile], effort: str, output: Path, update: bool) -> Path:
    """Returns the site's front page. An earlier site stays until the new one is complete."""
    site = output / "html"
    _check_request(site, effort, update)
    output.mkdir(parents=True, exist_ok=True)
    chapters = list(only or all_chapters().values())
    changes = {} if effort == "standard" else {"effort": effort}
    notebooks = execute([Job(chapter, changes) for chapter in chapters])
    with tempfile.TemporaryDirectory(dir=output, prefix=".draft-") as draft:
        build_site(notebooks, Path(draft) / "html", whole=not only)
        if site.exists():
            shutil.move(site, Path(draft) / "old")
        shutil.move(Path(draft) / "html", site)
    if update:
        for chapter in chapters:
            write_atomically(
                chapter.path, nbformat.writes(notebooks[chapter.name]).encode() + b"\n"
            )
    return site / "index.html"
