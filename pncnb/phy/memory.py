"""A hint to the memory allocator, for links whose batches hold arrays of megabytes."""

from functools import cache

import numpy as np


@cache
def keep_freed_memory() -> None:
    """Let one batch reuse the pages of the last, rather than fault them all in again.

    glibc hands freed memory back to the system once it exceeds twice the largest block freed so
    far (up to 32 MB). This block is never touched, so it costs nothing there or anywhere else.
    """
    np.empty(30 * 2**20, np.uint8)
