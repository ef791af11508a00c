"""Judge-by-county terms on the odds of custody, which do not travel with the judge.

Some of each fitted term belongs to the cases that were sent there, and they stay in the county whoever sits. So the
terms make a county's judges differ, but every calendar leaves the county at the level that they gave it.
"""

from dataclasses import dataclass

import numpy as np

from estimation.arrays import Floats, Ints
from estimation.compiled import compiled

_TYPICAL_CASES = 7


@dataclass(frozen=True)
class LocalTerms:
    """`fitted` is (judges, counties), and NaN where a judge took no plea. There a term is drawn, around the county's
    `centre` and as `spread` as the fitted ones. `custody` is the chance that the county's real sittings gave its
    `typical` cases, whose odds are (counties, cases); `level` is the one term that would give the same."""

    fitted: Floats
    centre: Floats
    spread: float
    typical: Floats
    custody: Floats
    level: Floats

    @classmethod
    def of(cls, fitted: Floats, days: Floats, odds: Floats, first_case: Ints) -> "LocalTerms":
        """From the real `days`, (judges, counties), and the `odds` of the records, which are sorted by county."""
        terms, days = np.nan_to_num(fitted), np.where(np.isnan(fitted), 0, days)
        ranks = (np.arange(_TYPICAL_CASES) + 0.5) / _TYPICAL_CASES
        parts = [np.sort(part) if len(part) else np.ones(1) for part in np.split(odds, first_case[1:-1])]
        typical = np.array([part[(ranks * len(part)).astype(int)] for part in parts])
        days[0, ~days.any(axis=0)] = 1e-9  # a county with no fitted sitting keeps the level of no term
        terms = np.where(days >= 1e-6, terms, 0)
        judge, county = np.nonzero(days)
        shares = days / days.sum(axis=0)
        custody = _custody(typical, county, np.exp(terms[judge, county]), shares[judge, county])[0]
        everywhere = np.arange(len(typical))
        level = _shifts(typical, custody, everywhere, np.zeros(len(typical)), np.ones(len(typical)))
        spread = float(np.sqrt((days * terms**2).sum() / days.sum()))
        return cls(fitted, (shares * terms).sum(axis=0), spread, typical, custody, level)

    def multipliers(self, judge: Ints, county: Ints, days: Floats, rng: np.random.Generator) -> Floats:
        """By sitting. `days` weigh the sittings whose level is to be the county's. Added judges have no fitted term."""
        real, counties = self.fitted.shape
        terms = self.centre + self.spread * rng.standard_normal((max(real, judge.max(initial=0) + 1), counties))
        np.copyto(terms[:real], self.fitted, where=~np.isnan(self.fitted))
        own = terms[judge, county]
        counted = days > 0
        shares = days[counted] / np.bincount(county, days)[county[counted]]
        return np.exp(own + _shifts(self.typical, self.custody, county[counted], own[counted], shares)[county])


def _shifts(typical: Floats, custody: Floats, county: Ints, terms: Floats, shares: Floats) -> Floats:
    """What to add to each county's terms so that they give its `custody`, by Newton's method."""
    shifts = np.zeros(len(typical))
    for _ in range(20):
        chance, slope = _custody(typical, county, np.exp(terms + shifts[county]), shares)
        step = np.clip((custody - chance) * (slope > 0) / np.maximum(slope, 1e-12), -1, 1)
        shifts += step
        if np.abs(step).max() < 1e-3:
            break
    return shifts


@compiled
def _custody(typical: Floats, county: Ints, multipliers: Floats, shares: Floats) -> Floats:
    """By county, the mean chance of custody and its slope in the log odds, (2, counties)."""
    sums = np.zeros((2, len(typical)))
    for sitting in range(len(county)):
        for case in range(typical.shape[1]):
            odds = typical[county[sitting], case] * multipliers[sitting]
            chance = odds / (1 + odds)
            sums[0, county[sitting]] += shares[sitting] * chance
            sums[1, county[sitting]] += shares[sitting] * chance * (1 - chance)
    return sums / typical.shape[1]
