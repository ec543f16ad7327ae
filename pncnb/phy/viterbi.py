"""Soft-decision Viterbi decoding: exact maximum likelihood, in float64.

Blocks are decoded side by side, one in each lane, so the processor's vector instructions apply
whatever the code. A state holds the last `memory` inputs, with the newest on top.
"""

import numpy as np

from pncnb.phy.compiled import compiled
from pncnb.phy.constellations import count_bits
from pncnb.phy.convolutional import Code
from pncnb.phy.lanes import WIDTH, Lanes, aligned_zeros, below, load, store

LANES = 2 * WIDTH
"""Blocks decoded at a time: two vectors. Tables are flat, with this many entries to a row."""
Row = tuple[Lanes, Lanes]


@compiled
def _branch_words(code: Code) -> np.ndarray:
    """The output bits on the way into each state, from its even and its odd predecessor."""
    words = np.zeros(2 << code.memory, np.int64)
    for register in range(words.size):
        for output in range(code.generators.size):
            words[register] |= (count_bits(register & code.generators[output]) & 1) << output
    return words.reshape(-1, 2)


@compiled(inline=True)
def _deal_to_lanes(llrs: np.ndarray, rows: np.ndarray) -> None:
    for lane in range(llrs.shape[0]):
        for index in range(llrs.shape[1]):
            rows[index, lane] = llrs[lane, index]


@compiled(inline=True)
def _load_row(table: np.ndarray, row: int) -> Row:
    return load(table, row * LANES), load(table, row * LANES + WIDTH)


@compiled(inline=True)
def _store_row(table: np.ndarray, row: int, values: Row) -> None:
    store(table, row * LANES, values[0])
    store(table, row * LANES + WIDTH, values[1])


@compiled(inline=True)
def _plus(values: Row, table: np.ndarray, row: int) -> Row:
    others = _load_row(table, row)
    return values[0] + others[0], values[1] + others[1]


@compiled(inline=True)
def _fill_branch_costs(costs: np.ndarray, rows: np.ndarray, start: int, outputs: int) -> None:
    """The cost of each output word: the sum of the LLRs where it has a one."""
    for output in range(outputs):
        llr = _load_row(rows, start + output)
        for word in range(1 << output):
            _store_row(costs, word + (1 << output), _plus(llr, costs, word))


@compiled(inline=True)
def _keep_shorter(new: np.ndarray, state: int, even: Row, odd: Row) -> int:
    """Store the shorter paths, and return a one for each lane in which it is the odd one."""
    _store_row(new, state, (min(even[0], odd[0]), min(even[1], odd[1])))
    return below(odd[0], even[0]) | below(odd[1], even[1]) << WIDTH


@compiled(inline=True)
def _advance(
    old: np.ndarray, new: np.ndarray, costs: np.ndarray, words: np.ndarray, odd_won: np.ndarray
) -> None:
    """One step of the trellis. States 2i and 2i + 1 lead to i and to i + states / 2."""
    half = len(words) // 2
    for low in range(half):
        high = np.uintp(low + half)  # unsigned indices skip Numba's test for negative ones
        even, odd = _load_row(old, 2 * low), _load_row(old, 2 * low + 1)
        to_low = _plus(even, costs, words[low, 0]), _plus(odd, costs, words[low, 1])
        to_high = _plus(even, costs, words[high, 0]), _plus(odd, costs, words[high, 1])
        odd_won[low] = _keep_shorter(new, low, *to_low)
        odd_won[high] = _keep_shorter(new, low + half, *to_high)


@compiled(inline=True)
def _trace_back(odd_won: np.ndarray, memory: int, messages: np.ndarray) -> None:
    """Follow each lane's survivor back from the zero state."""
    lanes, length = messages.shape
    states = np.zeros(lanes, np.int64)
    for step in range(length - 1, -1, -1):
        for lane in range(lanes):
            oldest = odd_won[np.uintp(step + memory), np.uintp(states[lane])] >> lane & 1
            messages[lane, np.uintp(step)] = oldest
            states[lane] = (2 * states[lane] + oldest) & ((1 << memory) - 1)


@compiled
def viterbi(llrs: np.ndarray, code: Code) -> np.ndarray:
    """The most likely message bits, (blocks, k), from LLRs ln P(0)/P(1) in the encoder's order.

    >>> from pncnb.phy.convolutional import convolutional_code
    >>> llrs = np.array([[-2, 1, -2, 2, 2, 2, -2, -1, -2, -2.0]])  # two signs are wrong
    >>> viterbi(llrs, convolutional_code(("7", "5")))
    array([[1, 0, 1]], dtype=uint8)
    """
    outputs, states = code.generators.size, 1 << code.memory
    blocks, steps = llrs.shape[0], llrs.shape[1] // outputs
    messages = np.empty((blocks, steps - code.memory), np.uint8)
    words, odd_won = _branch_words(code), np.empty((steps, states), np.uint16)
    old, new = aligned_zeros(states * LANES), aligned_zeros(states * LANES)
    costs, rows = aligned_zeros(LANES << outputs), aligned_zeros(llrs.shape[1] * LANES)
    for start in range(0, blocks, LANES):
        _deal_to_lanes(llrs[start : start + LANES], rows.reshape(-1, LANES))
        old[:] = np.inf
        old[:LANES] = 0.0
        for step in range(steps):
            _fill_branch_costs(costs, rows, step * outputs, outputs)
            _advance(old, new, costs, words, odd_won[step])
            old, new = new, old
        _trace_back(odd_won, code.memory, messages[start : start + LANES])
    return messages
