"""Run a command, and report its time and the peak memory of all its processes together.

python -m benchmarks.command make book
"""

import sys
import time
from contextlib import suppress

import psutil


def memory(root: psutil.Process) -> int:
    total = 0
    with suppress(psutil.Error):
        for process in (root, *root.children(recursive=True)):
            with suppress(psutil.Error):
                usage = process.memory_full_info()
                total += getattr(usage, "pss", usage.rss)  # Linux can count shared pages once
    return total


if __name__ == "__main__":
    start, peak, command = time.monotonic(), 0, psutil.Popen(sys.argv[1:])
    while command.poll() is None:
        peak = max(peak, memory(command))
        time.sleep(0.5)
    print(f"{time.monotonic() - start:.1f} s, {peak / 1e9:.2f} GB at peak", file=sys.stderr)
    sys.exit(command.returncode)
