"""Soft Viterbi decoding at constraint length 7, with its encoder and channel."""

import pncnb
from benchmarks.case import Case

LINK = pncnb.SingleLink(modulation="bpsk", channel="awgn", code=("171", "133"), block_bits=64)

CASES = [
    Case(
        "viterbi",
        "Soft Viterbi, constraint length 7, 64-bit blocks",
        LINK,
        snr_db=[-1.4],
        curves=["link"],
        draws=200_000,
    )
]
