"""The least and most that each judge accepts in a plea (l and u), from the convex hull of past pleas."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import shapely

from estimation.arrays import Floats

# In months. Interpolating along an edge moves a point on it by far less.
TOLERANCE = 1e-7


@dataclass(frozen=True)
class Hull:
    """The lower and upper edges as (expected trial sentence θτ, plea) corners, from left to right.

    Both are held flat beyond the last corner.
    """

    lower: list[tuple[float, float]]
    upper: list[tuple[float, float]]
    pleas: int

    @property
    def reach(self) -> float:
        """The largest θτ among the judge's pleas."""
        return self.upper[-1][0]

    def plea_floor(self, expected: Floats) -> Floats:
        return np.interp(expected, *np.transpose(self.lower))

    def plea_ceiling(self, expected: Floats) -> Floats:
        return np.interp(expected, *np.transpose(self.upper))


def fit_hull(expected: Floats, sentences: Floats) -> Hull:
    """The hull of the origin and the pleas (n,). It may be a point or a segment."""
    points = np.vstack([np.zeros((2, 2)), np.column_stack([expected, sentences])])
    shape = shapely.convex_hull(shapely.linestrings(points))  # far quicker to build than as many points
    # Counter-clockwise, a ring runs along the bottom to the right and returns along the top.
    ring = np.unique(shapely.get_coordinates(shape), axis=0)
    if shape.geom_type == "Polygon":
        ring = shapely.get_coordinates(shape)[:-1][:: 1 if shape.exterior.is_ccw else -1]
        ring = np.roll(ring, -int(np.lexsort(ring.T[::-1])[0]), axis=0)
    turn = int(np.lexsort(ring.T[::-1])[-1])
    return Hull(_edge(ring[: turn + 1], min), _edge(np.vstack([ring[:1], ring[turn:]]), max), len(sentences))


def _edge(corners: Floats, pick: Callable[[float, float], float]) -> list[tuple[float, float]]:
    """One height for each x, in case a side is vertical."""
    heights: dict[float, float] = {}
    for x, y in corners.tolist():
        heights[x] = pick(y, heights.get(x, y))
    return sorted(heights.items())
