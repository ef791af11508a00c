"""What the records cover: the day from which they are whole, and the holes in counties' filings."""

from dataclasses import dataclass

import numpy as np
import scipy

from estimation.arrays import Bools, Floats, Ints
from estimation.caseflow.drift import BLOCK_DAYS

_TRICKLE, _TRICKLE_DAYS = 0.05, 56
_QUICKEST_CASES_DAYS = 120
# A hole has less than this share of the usual filings, and so few that chance would give it this rarely.
_HOLE_SHARE, _HOLE_CHANCE, _LONGEST_WINDOW = 0.25, 1e-7, 13


@dataclass(frozen=True)
class Start:
    """The first day of the records. With `older_cases` they also hold the cases that were pending on that day."""

    day: int
    older_cases: bool


def find_start(filed: Ints, closed: Ints) -> Start:
    """A file of all cases filed since some day starts then. One of all cases open since some day starts with its
    first closes: what was filed and closed before is absent, so the cases filed earlier are the slow ones."""
    first_filing, first_close = _first_in_earnest(filed), _first_in_earnest(closed)
    if first_close - first_filing > _QUICKEST_CASES_DAYS:
        before, after = (filed < first_close).sum(), (filed >= first_close).sum()
        # In a slow court the first closes come late too, but its filings were at their full rate from the start.
        early = ((filed >= first_filing) & (filed < first_filing + _TRICKLE_DAYS)).sum() / _TRICKLE_DAYS
        if before and early < 0.5 * after / -first_close:
            return Start(first_close, True)
    return Start(first_filing, False)


def _first_in_earnest(days: Ints) -> int:
    """The first day that is no stray: the weeks after it are not nearly empty."""
    days = np.sort(days)
    soon = np.searchsorted(days, days + _TRICKLE_DAYS) - np.arange(len(days))
    week = np.searchsorted(days, days + _TRICKLE_DAYS // 4) - np.arange(len(days))
    usual = np.median(soon)
    return int(days[np.argmax((soon >= _TRICKLE * usual) & (week >= _TRICKLE * usual / 4))])


def by_block(county: Ints, days: Ints, counties: int, blocks: int) -> Floats:
    """Counts by county in each of the last `blocks` blocks."""
    block = days // BLOCK_DAYS + blocks
    cells = (county * blocks + block)[block >= 0]
    return np.bincount(cells, minlength=counties * blocks).reshape(counties, blocks).astype(float)


def find_holes(filings: Floats) -> Bools:
    """Which of the counts (counties, blocks) are in a run too empty to be anything but missing."""
    blocks = filings.shape[1]
    # The mean of the busier half, which a long hole does not drag down. Chance alone raises it by about 0.8 SD.
    busy = np.sort(filings, axis=1)[:, blocks // 2 :].mean(axis=1, keepdims=True)
    usual = np.maximum(busy - 0.8 * np.sqrt(busy), 0)
    holes = np.zeros(filings.shape, bool)
    totals = np.pad(filings.cumsum(axis=1), ((0, 0), (1, 0)))
    for width in range(1, min(_LONGEST_WINDOW, blocks // 2) + 1):
        count = totals[:, width:] - totals[:, :-width]
        empty = (count < _HOLE_SHARE * width * usual) & (scipy.special.pdtr(count, width * usual) < _HOLE_CHANCE)
        for offset in range(width):
            holes[:, offset : offset + empty.shape[1]] |= empty
    return holes & (filings < usual / 2)
