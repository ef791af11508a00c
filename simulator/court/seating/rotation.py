"""Rotation policies. Each posts every judge to a county for one term; `seating` then fills the sittings."""

from collections.abc import Callable

import numpy as np

from estimation.arrays import Ints
from simulator.court.parameters import Bench, PostingRule

Post = Callable[[Bench, np.random.Generator], Ints]

RULES: dict[str, PostingRule] = {}
# These two name the judges sitting by sitting, so they need no rule.
FROM_CALENDAR = ("observed", "file")


def register(name: str, within_circuits: bool = False) -> Callable[[Post], Post]:
    def add(post: Post) -> Post:
        RULES[name] = PostingRule(post, within_circuits)
        return post

    return add


@register("home")
def home(bench: Bench, rng: np.random.Generator) -> Ints:
    return bench.homes


@register("statewide")
def statewide(bench: Bench, rng: np.random.Generator) -> Ints:
    return rng.permutation(bench.homes)


@register("circuit", within_circuits=True)
def circuit(bench: Bench, rng: np.random.Generator) -> Ints:
    """Judges swap homes within their circuit."""
    circuits = bench.circuits[bench.homes]
    postings = np.empty_like(bench.homes)
    postings[np.argsort(circuits, kind="stable")] = bench.homes[np.lexsort((rng.random(len(circuits)), circuits))]
    return postings


@register("lottery")
def lottery(bench: Bench, rng: np.random.Generator) -> Ints:
    """Each judge stays home with probability η, and the others are shuffled among the homes that they leave."""
    stays, order = rng.random((2, len(bench.homes)))
    rotating = np.flatnonzero(stays >= bench.home_probability)
    postings = bench.homes.copy()
    postings[rotating] = bench.homes[rotating[np.argsort(order[rotating])]]
    return postings


BUILT_IN = (*FROM_CALENDAR, *RULES)
