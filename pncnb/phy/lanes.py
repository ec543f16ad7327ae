"""Arithmetic on whole rows of a contiguous float64 table with LANES columns.

Numba would vectorise a loop over the lanes, but only after run-time tests for overlapping arrays
that cost more than the arithmetic. So these few steps go to LLVM as vector operations, which it
maps to whatever registers the processor has. They can only be called from compiled code, and do
not check their indices.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from pncnb.phy.compiled import compiled

LANES = 16

_ROW = ir.VectorType(ir.DoubleType(), LANES)
_TABLE, _INDEX = types.float64[:, ::1], types.int64
_intrinsic: Any = intrinsic  # callers omit the first argument, which type checkers cannot know


@compiled
def empty_rows(rows: int) -> np.ndarray:
    """A (rows, LANES) table that starts on a cache line, so that no vector straddles two."""
    room = np.empty(rows * LANES + 8)
    start = -np.int64(room.ctypes.data) % 64 // 8
    return room[start : start + rows * LANES].reshape(rows, LANES)


def _address(context: Any, builder: Any, table: Any, row: Any) -> Any:
    data = context.make_array(_TABLE)(context, builder, table).data
    start = builder.gep(data, [builder.mul(row, row.type(LANES))])
    return builder.bitcast(start, _ROW.as_pointer())


def _sum(context: Any, builder: Any, left: Any, i: Any, right: Any, j: Any) -> Any:
    terms = _address(context, builder, left, i), _address(context, builder, right, j)
    return builder.fadd(*(builder.load(term, align=8) for term in terms))


@_intrinsic
def add_rows(_: Any, out: Any, row: Any, left: Any, i: Any, right: Any, j: Any) -> Any:
    """``out[row] = left[i] + right[j]``"""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        out, row, *terms = arguments
        builder.store(_sum(context, builder, *terms), _address(context, builder, out, row), align=8)
        return context.get_dummy_value()

    return types.void(*[_TABLE, _INDEX] * 3), emit


@_intrinsic
def butterfly(_: Any, new: Any, targets: Any, old: Any, even: Any, costs: Any, words: Any) -> Any:
    """Add, compare and select, from rows `even` and `even` + 1 of `old` to two rows of `new`.

    The four `words` are rows of `costs`: even and odd to the first target, then to the second.
    Returns, for each target, an integer with a one for each lane in which the odd path is shorter.
    """
    won = types.UniTuple(types.uint16, 2)

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        new, targets, old, even, costs, words = arguments
        sources, masks = (even, builder.add(even, even.type(1))), []
        paths = [
            _sum(context, builder, old, sources[k % 2], costs, builder.extract_value(words, k))
            for k in range(4)
        ]
        for k, (from_even, from_odd) in enumerate((paths[:2], paths[2:])):
            odd_won = builder.fcmp_ordered("<", from_odd, from_even)
            target = _address(context, builder, new, builder.extract_value(targets, k))
            builder.store(builder.select(odd_won, from_odd, from_even), target, align=8)
            masks.append(builder.bitcast(odd_won, ir.IntType(LANES)))
        return context.make_tuple(builder, won, masks)

    two, four = types.UniTuple(_INDEX, 2), types.UniTuple(_INDEX, 4)
    return won(_TABLE, two, _TABLE, _INDEX, _TABLE, four), emit
