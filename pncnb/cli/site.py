"""Turn executed notebooks into HTML with Jupyter Book."""

import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path

import nbformat
import yaml

from pncnb.cli.chapters import book_root
from pncnb.cli.failure import RunFailed

_JUPYTER_BOOK = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]


def _copy_sources(source: Path) -> None:
    """Copy contents without permissions, as an installed book may be read-only."""
    root = book_root()
    files = [root / "_config.yml", root / "_toc.yml"]
    files += [path for part in ("book", "docs") for path in (root / part).rglob("*")]
    for path in files:
        relative = path.relative_to(root)
        if path.is_file() and not any(part.startswith(".") for part in relative.parts):
            (source / relative).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, source / relative)


def _keep_only(source: Path, names: list[str]) -> None:
    """Cut the book down to some chapters and the references. Links to the rest become text."""
    root, *rest = [f"book/{name}" for name in (*names, "references")]
    toc = {"format": "jb-book", "root": root, "chapters": [{"file": name} for name in rest]}
    (source / "_toc.yml").write_text(yaml.safe_dump(toc), encoding="utf-8")
    config = yaml.safe_load((source / "_config.yml").read_bytes())
    config["sphinx"]["config"].setdefault("suppress_warnings", []).append("myst.xref_missing")
    (source / "_config.yml").write_text(yaml.safe_dump(config), encoding="utf-8")


def _locate(warning: str, source: Path) -> str:
    """Name the chapter and cell. MyST-NB numbers a notebook's lines as cell * 10000 + line."""
    warning = warning.replace(f"{source}/", "")
    return re.sub(
        r"^book/(\w+)\.ipynb(?:\.rst)?:(\d+):",
        lambda found: f"chapter {found[1]}, cell {int(found[2]) // 10000}:",
        warning,
    )


def build_site(notebooks: Mapping[str, nbformat.NotebookNode], target: Path, whole: bool) -> None:
    """Build into the new folder `target`: the whole book, or these chapters alone."""
    with tempfile.TemporaryDirectory(prefix="pncnb-") as scratch:
        source = Path(scratch).resolve()
        _copy_sources(source)
        for name, notebook in notebooks.items():
            nbformat.write(notebook, source / "book" / f"{name}.ipynb")
        if not whole:
            _keep_only(source, list(notebooks))
        command = [*_JUPYTER_BOOK, "build", str(source), "-q", "-W", "--keep-going"]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode:
            lines = re.sub(r"\x1b\[[\d;]*m", "", done.stderr).splitlines()
            warnings = [_locate(line, source) for line in lines if re.search("WARNING|ERROR", line)]
            raise RunFailed("\n".join(["the site did not build:", *(warnings or lines[-20:])]))
        shutil.move(source / "_build" / "html", target)
