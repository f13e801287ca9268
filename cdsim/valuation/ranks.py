"""Uniform ranks that depend on the path and the obligor's name alone.

So an obligor's recovery on a path is the same whoever else defaults or is in the book, and two
books can be compared on common random numbers.
"""

from collections.abc import Sequence
from hashlib import blake2b

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.events import DefaultTimes


def keys_of(names: Sequence[str]) -> Ints:
    """64 bits for each name, the same on every machine."""
    digests = b"".join(blake2b(name.encode(), digest_size=8).digest() for name in names)
    return np.frombuffer(digests, dtype="<i8").astype(np.int64)


def shared_ranks(
    defaults: DefaultTimes, keys: Ints, rng: np.random.Generator, count: int
) -> Floats:
    """`count` independent uniforms in (0, 1) for each default: (count, defaults).

    Each is a random word of the path, plus the name's key, through SplitMix64's mixing function.
    """
    words = rng.integers(2**64, size=(len(defaults.offsets) - 1, count), dtype=np.uint64)
    mixed = np.repeat(words.T, np.diff(defaults.offsets), axis=1)
    mixed += keys[defaults.name].view(np.uint64)
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        mixed ^= mixed >> np.uint64(shift)
        mixed *= np.uint64(multiplier)
    return np.asarray(((mixed >> np.uint64(12)) + 0.5) / 2.0**52)
