"""Small operations on arrays of indices, for planning a program."""

from collections.abc import Sequence

import numpy as np


def joined(arrays: Sequence[np.ndarray], dtype: type = np.intp) -> np.ndarray:
    return np.concatenate(arrays) if len(arrays) else np.zeros(0, dtype)


def narrowed(indices: np.ndarray) -> np.ndarray:
    """In half the memory. A program that outgrew these would not fit in any."""
    return indices.astype(np.int32, copy=False)


def ranges(starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Concatenate `range(start, start + count)` for each pair."""
    offsets = (starts - counts.cumsum() + counts).repeat(counts)
    return offsets + np.arange(len(offsets))


def numbered(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct keys in order, and each key's place among them: `np.unique`, by a faster sort."""
    bits = len(keys).bit_length()
    if not len(keys) or int(keys.max()).bit_length() + bits > 62:  # too wide to pack into an int64
        return np.unique(keys, return_inverse=True)
    # With its position in the low bits of each key, a plain sort does the work of the slower argsort.
    packed = np.sort(keys << bits | np.arange(len(keys)))
    ordered = packed >> bits
    places = np.empty(len(keys), dtype=np.intp)
    is_new = np.concatenate([[True], ordered[1:] != ordered[:-1]])
    places[packed & ((1 << bits) - 1)] = is_new.cumsum() - 1
    return ordered[is_new], places


def divided(keys: np.ndarray, divisor: int) -> tuple[np.ndarray, np.ndarray]:
    """`np.divmod`, several times quicker."""
    quotients = keys // max(divisor, 1)
    return quotients, keys - quotients * divisor
