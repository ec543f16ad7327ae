"""Soft-decision Viterbi decoding: exact maximum likelihood, in float64.

Blocks are decoded side by side, one in each lane, so that every inner loop runs over the lanes
and the processor's vector instructions apply whatever the code. A state holds the last `memory`
inputs with the newest on top. Indices are unsigned where Numba's test for negative ones would
stop a loop from vectorising.
"""

import numpy as np

from pncnb.phy.compiled import compiled
from pncnb.phy.constellations import count_bits
from pncnb.phy.convolutional import Code

_LANES = 64
_MAX_SURVIVOR_BYTES = 2**25


@compiled
def _branch_words(code: Code) -> np.ndarray:
    """The output bits for each content of the register: the input, then the state."""
    words = np.zeros(2 << code.memory, np.uintp)
    for register in range(words.size):
        for output in range(code.generators.size):
            words[register] += (count_bits(register & code.generators[output]) & 1) << output
    return words


@compiled(inline=True)
def _fill_branch_costs(costs: np.ndarray, llrs: np.ndarray, start: int, outputs: int) -> None:
    """The cost of each output word in each lane: the sum of the LLRs where it has a one."""
    for output in range(outputs):
        single = np.uintp(1 << output)
        for lane in range(llrs.shape[0]):
            costs[single, lane] = llrs[lane, np.uintp(start + output)]
        for word in range(np.uintp(1), single):
            for lane in range(llrs.shape[0]):
                costs[single + word, lane] = costs[word, lane] + costs[single, lane]


@compiled(inline=True)
def _add_compare_select(
    old: np.ndarray, new: np.ndarray, costs: np.ndarray, words: np.ndarray, odd_won: np.ndarray
) -> None:
    """One step of the trellis. States 2i and 2i + 1 lead to i and to i + states / 2."""
    states, lanes = old.shape
    for pair in range(states // 2):
        even, odd, upper = np.uintp(2 * pair), np.uintp(2 * pair + 1), np.uintp(pair + states // 2)
        even_0, odd_0 = words[even], words[odd]
        even_1, odd_1 = words[2 * upper], words[2 * upper + 1]
        for lane in range(lanes):
            from_even, from_odd = old[even, lane], old[odd, lane]
            a, b = from_even + costs[even_0, lane], from_odd + costs[odd_0, lane]
            c, d = from_even + costs[even_1, lane], from_odd + costs[odd_1, lane]
            new[pair, lane], new[upper, lane] = b if b < a else a, d if d < c else c
            odd_won[pair, lane] = (b < a) + 2 * (d < c)


@compiled(inline=True)
def _trace_back(odd_won: np.ndarray, memory: int, messages: np.ndarray) -> None:
    """Follow each lane's survivor back from the zero state."""
    lanes, length = messages.shape
    states = np.zeros(lanes, np.int64)
    for step in range(odd_won.shape[0] - 1, -1, -1):
        for lane in range(lanes):
            newest, pair = states[lane] >> (memory - 1), states[lane] & (odd_won.shape[1] - 1)
            if step < length:
                messages[lane, np.uintp(step)] = newest
            states[lane] = 2 * pair + (odd_won[np.uintp(step), np.uintp(pair), lane] >> newest & 1)


@compiled
def _decode_lanes(llrs: np.ndarray, code: Code, words: np.ndarray, messages: np.ndarray) -> None:
    lanes, outputs, states = llrs.shape[0], code.generators.size, 1 << code.memory
    steps = llrs.shape[1] // outputs
    odd_won = np.empty((steps, states // 2, lanes), np.uint8)
    costs = np.zeros((1 << outputs, lanes))
    old, new = np.full((states, lanes), np.inf), np.empty((states, lanes))
    old[0] = 0.0
    for step in range(steps):
        _fill_branch_costs(costs, llrs, step * outputs, outputs)
        _add_compare_select(old, new, costs, words, odd_won[step])
        old, new = new, old
    _trace_back(odd_won, code.memory, messages)


@compiled
def viterbi(llrs: np.ndarray, code: Code) -> np.ndarray:
    """The most likely message bits, (blocks, k), from LLRs ln P(0)/P(1) in the encoder's order.

    >>> from pncnb.phy.convolutional import convolutional_code
    >>> llrs = np.array([[-2, 1, -2, 2, 2, 2, -2, -1, -2, -2.0]])  # two signs are wrong
    >>> viterbi(llrs, convolutional_code(("7", "5")))
    array([[1, 0, 1]], dtype=uint8)
    """
    blocks, steps = llrs.shape[0], llrs.shape[1] // code.generators.size
    messages = np.empty((blocks, steps - code.memory), np.uint8)
    words = _branch_words(code)
    lanes = max(1, min(_LANES, _MAX_SURVIVOR_BYTES // (steps << (code.memory - 1))))
    for start in range(0, blocks, lanes):
        _decode_lanes(llrs[start : start + lanes], code, words, messages[start : start + lanes])
    return messages
