"""How often Python's collector runs in the command's processes, which mostly import and parse."""

THRESHOLD = 50_000
"""For ``gc.set_threshold``. The default spends seconds of a rerun on objects that all live."""
