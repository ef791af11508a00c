"""Named random streams: a draw depends on the seed and its purpose, never on what ran before."""

import hashlib

import numpy as np


def stream_key(seed: int, *purpose: str | int) -> int:
    """64 bits that depend on the seed and the purpose alone."""
    text = "\x1f".join(str(part) for part in (seed, *purpose))
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "little")


def stream(seed: int, *purpose: str | int) -> np.random.Generator:
    """The generator for one purpose, such as `stream(seed, "bootstrap", draw)`."""
    return np.random.default_rng(stream_key(seed, *purpose))
