"""How a command tells a chapter's kernel where to work. Plain Papermill sets none of this."""

import atexit
import os
from concurrent.futures import Executor
from functools import cache
from pathlib import Path
from typing import Any

CURVES_VARIABLE = "PNCNB_CURVES"
CHECKPOINTS_VARIABLE = "PNCNB_CHECKPOINTS"
SCHEDULER_VARIABLE = "PNCNB_SCHEDULER"


def curves_folder() -> Path | None:
    folder = os.environ.get(CURVES_VARIABLE)
    return Path(folder) if folder else None


@cache
def _cluster(address: str) -> tuple[Executor, int]:
    from pncnb.montecarlo.cluster import connect

    client = connect(address)
    atexit.register(client.close)
    return client.get_executor(pure=False), max(sum(client.nthreads().values()), 32)


def engine_options() -> dict[str, Any]:
    """Arguments for `simulate` that change where it runs, and never what it counts."""
    options: dict[str, Any] = {"checkpoint": os.environ.get(CHECKPOINTS_VARIABLE) or None}
    if address := os.environ.get(SCHEDULER_VARIABLE):
        options["executor"], threads = _cluster(address)
        options["workers"] = min(threads, 4096)
    return options
