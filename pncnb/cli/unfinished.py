"""Where a command keeps its checkpoints until it has succeeded."""

import hashlib
import json
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import click

from pncnb.validation import ParameterError

UNFINISHED = ".unfinished"


def writable_folder(folder: Path) -> None:
    """Make a folder, and find out now rather than after the run if it cannot be written."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise ParameterError(f"cannot write to {str(folder)!r}: {error.strerror}") from None


@contextmanager
def checkpoints(base: Path, command: Any) -> Iterator[Path]:
    """The folder for this command's checkpoints. It is removed only if the block succeeds."""
    key = hashlib.sha256(json.dumps(command, sort_keys=True).encode()).hexdigest()[:16]
    folder = base.resolve() / UNFINISHED / key
    if folder.exists():
        click.echo("resuming from the checkpoints of an unfinished run", err=True)
    yield folder
    shutil.rmtree(folder, ignore_errors=True)
    with suppress(OSError):
        folder.parent.rmdir()
