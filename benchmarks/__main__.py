"""Run the benchmarks: ``python -m benchmarks [NAME]...``, with names from benchmarks/cases."""

import sys
from importlib import import_module
from pathlib import Path

from benchmarks import timing

names = sys.argv[1:] or sorted(path.stem for path in Path(__file__).parent.glob("cases/*.py"))
print("|", " | ".join(timing.HEADER), "|\n" + "|---" * len(timing.HEADER) + "|")
for name in names:
    for case in import_module(f"benchmarks.cases.{name}").CASES:
        for row in timing.rows(case):
            print("|", " | ".join(row), "|", flush=True)
