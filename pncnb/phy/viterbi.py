"""Soft-decision Viterbi decoding: exact maximum likelihood, in float64.

Blocks are decoded side by side, one in each lane, so the processor's vector instructions apply
whatever the code. A state holds the last `memory` inputs, with the newest on top.
"""

import numpy as np

from pncnb.phy.compiled import compiled
from pncnb.phy.constellations import count_bits
from pncnb.phy.convolutional import Code
from pncnb.phy.lanes import LANES, add_rows, butterfly, empty_rows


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
def _fill_branch_costs(costs: np.ndarray, rows: np.ndarray, start: int, outputs: int) -> None:
    """The cost of each output word: the sum of the LLRs where it has a one."""
    for output in range(outputs):
        for word in range(1 << output):
            add_rows(costs, word + (1 << output), costs, word, rows, start + output)


@compiled(inline=True)
def _advance(
    old: np.ndarray, new: np.ndarray, costs: np.ndarray, words: np.ndarray, odd_won: np.ndarray
) -> None:
    """One step of the trellis. States 2i and 2i + 1 lead to i and to i + states / 2."""
    half = old.shape[0] // 2
    for low in range(half):
        high = np.uintp(low + half)  # unsigned indices skip Numba's test for negative ones
        a, b, c, d = words[low, 0], words[low, 1], words[high, 0], words[high, 1]
        won = butterfly(new, (low, low + half), old, 2 * low, costs, (a, b, c, d))
        odd_won[low], odd_won[high] = won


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
    old, new, costs = empty_rows(states), empty_rows(states), empty_rows(1 << outputs)
    rows = empty_rows(llrs.shape[1])
    costs[:], rows[:] = 0.0, 0.0
    for start in range(0, blocks, LANES):
        _deal_to_lanes(llrs[start : start + LANES], rows)
        old[:] = np.inf
        old[0] = 0.0
        for step in range(steps):
            _fill_branch_costs(costs, rows, step * outputs, outputs)
            _advance(old, new, costs, words, odd_won[step])
            old, new = new, old
        _trace_back(odd_won, code.memory, messages[start : start + LANES])
    return messages
