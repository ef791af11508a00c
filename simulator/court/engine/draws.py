"""Random numbers keyed by case, so that a case gets the same luck under every policy and in any order.

Each is a SplitMix64 hash (Steele, Lea and Flood 2014) of the case's key and the draw's purpose.
"""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from estimation.arrays import Floats, Ints
from estimation.compiled import compiled
from estimation.streams import stream_key

Keys = NDArray[np.uint64]


@dataclass(frozen=True)
class Luck:
    """The draws of some cases."""

    keys: Keys
    _drawn: dict[str, Floats] = field(default_factory=dict, init=False, repr=False)

    def __call__(self, purpose: str) -> Floats:
        """One uniform on (0, 1) for each case. The array is shared, so leave it unchanged."""
        if purpose not in self._drawn:
            self._drawn[purpose] = _uniforms(self.keys, np.uint64(stream_key(0, purpose)))
        return self._drawn[purpose]

    def of(self, cases: np.ndarray) -> "Luck":
        return Luck(self.keys[cases])


@lru_cache(maxsize=16)
def county_keys(seed: int, replication: int, purpose: str, counties: tuple[str, ...]) -> Keys:
    """Keyed by name, so that adding a county leaves the others as they were."""
    return np.array([stream_key(seed, replication, purpose, county) for county in counties], np.uint64)


def poisson_events(keys: Keys, first_week: int, means: Floats, extra: Ints | None = None) -> tuple[Ints, Ints, Luck]:
    """County, week and luck of Poisson events with `means` (counties, weeks), sorted by county and week.

    A higher mean adds events and keeps those there were. `extra[c]` more join county c at the end of week −1.
    """
    extra = np.zeros(len(keys), np.int64) if extra is None else extra
    county, week, event_keys = _events(keys, first_week, np.ascontiguousarray(means, float), extra)
    return county, week, Luck(event_keys)


@compiled(inline="always")
def mix(key: np.uint64, value: int | np.uint64) -> np.uint64:
    z = key + np.uint64(0x9E3779B97F4A7C15) * (np.uint64(value) + np.uint64(1))
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@compiled(inline="always")
def unit(key: np.uint64) -> float:
    return (float(key >> np.uint64(12)) + 0.5) * 2.0**-52


@compiled
def _uniforms(keys: Keys, purpose: np.uint64) -> Floats:
    values = np.empty(len(keys))
    for index in range(len(keys)):
        values[index] = unit(mix(keys[index], purpose))
    return values


@compiled
def _events(keys: Keys, first_week: int, means: Floats, extra: Ints) -> tuple[Ints, Ints, Keys]:
    expected = means.sum()
    # Twelve SDs and a hundred to spare: a Poisson total passes that about once in 10³⁰.
    room = int(expected + 12 * np.sqrt(expected)) + 100 + extra.sum()
    counties, weeks, found = np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room, np.uint64)
    count = 0
    for county in range(len(keys)):
        for week in range(min(first_week, -1), first_week + means.shape[1]):
            start = count
            if week >= first_week:
                cell = mix(keys[county], week + (1 << 32))
                clock = -np.log(unit(mix(cell, 0)))
                while clock < means[county, week - first_week]:
                    found[count] = mix(cell, 2 * (count - start) + 1)
                    count += 1
                    clock -= np.log(unit(mix(cell, 2 * (count - start))))
            if week == -1:
                for index in range(extra[county]):
                    found[count] = mix(mix(keys[county], 0), index)
                    count += 1
            for index in range(start, count):
                counties[index], weeks[index] = county, week
    return counties[:count], weeks[:count], found[:count]
