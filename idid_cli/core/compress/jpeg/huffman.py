"""JPEG's Huffman codes: at most 16 bits, and none that is all ones (ITU-T T.81, annexes C, K)."""

import heapq

import numpy as np

from idid_cli.core.samples import Array

LONGEST = 16
SYMBOLS = 256


def code_lengths(counts: Array) -> Array:
    """Bits for each symbol; 0 for those that never occur."""
    used = np.flatnonzero(counts)
    used = used[np.argsort(-counts[used], kind="stable")]
    # One more leaf, the rarest, takes the code of all ones.
    heap = [(count, leaf) for leaf, count in enumerate([*counts[used].tolist(), 0])]
    leaves = len(heap)
    heapq.heapify(heap)
    parents = [0] * (2 * leaves - 1)
    for node in range(leaves, len(parents)):
        (first, left), (second, right) = heapq.heappop(heap), heapq.heappop(heap)
        parents[left] = parents[right] = node
        heapq.heappush(heap, (first + second, node))
    depths = [0] * len(parents)
    for node in reversed(range(len(parents) - 1)):
        depths[node] = depths[parents[node]] + 1
    per_length = np.bincount(depths[:leaves])
    for length in range(len(per_length) - 1, LONGEST, -1):
        while per_length[length]:
            shorter = np.flatnonzero(per_length[: length - 1])[-1]
            np.add.at(per_length, [length, length - 1, shorter + 1, shorter], [-2, 1, 2, -1])
    lengths = np.zeros(len(counts), np.int64)
    lengths[used] = np.repeat(np.arange(len(per_length)), per_length)[:-1]
    return lengths


def listed(lengths: Array) -> Array:
    """The symbols in the order of their codes."""
    order = np.argsort(lengths, kind="stable")
    return np.asarray(order[lengths[order] > 0])


def codes(lengths: Array) -> Array:
    order = listed(lengths)
    shares = 1 << (LONGEST - lengths[order])
    found = np.zeros(len(lengths), np.int64)
    found[order] = (shares.cumsum() - shares) // shares
    return found


def table_bits(counts: Array) -> int:
    """What the symbols take, with the byte that lists each in the table."""
    return int(counts @ code_lengths(counts) + 8 * np.count_nonzero(counts))


def rates(counts: Array) -> Array:
    """The bits that one more of each symbol would take, with a share of its byte in the table."""
    lengths = code_lengths(counts)
    unseen = min(np.log2(counts.sum() + 2) + 1, LONGEST)
    return np.asarray(np.where(counts > 0, lengths, unseen) + 8 / (counts + 2))
