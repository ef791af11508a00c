"""The flow of a court's cases, fitted to its histories, with the cases that are pending when they end."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from casefiles.errors import InputError
from casefiles.records.histories import Histories
from estimation.arrays import Bools, Floats, Ints
from estimation.caseflow.coverage import Start, by_block, find_holes, find_start
from estimation.caseflow.drift import BLOCK_DAYS, BLOCKS_IN_YEAR, Drift, fit_drift
from estimation.caseflow.hazards import Hazards, at_risk, band, fit_hazards
from estimation.caseflow.incidence import incidence
from estimation.caseflow.spells import HEARING, OPEN, Spells, cut_spells

FEWEST_CLOSED, FEWEST_BLOCKS = 30, 2
# Older practice says little about next year's.
_MOST_BLOCKS = 4 * BLOCKS_IN_YEAR


@dataclass(frozen=True)
class CaseFlow:
    """Arrays by county follow `counties`.

    Filings a day are `filing_rates` times the `filings` multipliers. The `pace` multipliers speed the clock on which
    the `hazards` run. `pending` holds the open spell of every open case. `holes` (counties, blocks) marks the
    filings that are taken to be missing. `unseen` is the share of cases that stay open for longer than the records have
    run, and are therefore missing from them.
    """

    as_of: date
    counties: tuple[str, ...]
    stages: tuple[str, ...]
    start: Start
    hazards: Hazards
    filing_rates: Floats
    filings: Drift
    pace: Drift
    pending: Spells
    holes: Bools
    unseen: float

    @property
    def has_hearings(self) -> bool:
        return len(self.stages) > 1

    def date_of(self, day: int) -> date:
        return self.as_of + timedelta(days=int(day) + 1)

    def day_of(self, when: date) -> int:
        return (when - self.as_of).days - 1

    def redrawn(self, rng: np.random.Generator) -> "CaseFlow":
        """A fit that the records might as well have given."""

        def moved(drift: Drift) -> Drift:
            shift = drift.level_sd * rng.standard_normal(len(drift.level)) - drift.level_sd**2 / 2
            return replace(drift, level=drift.level * np.exp(shift))

        return replace(self, hazards=self.hazards.perturbed(rng, 1), filings=moved(self.filings), pace=moved(self.pace))


def fit_caseflow(histories: Histories) -> CaseFlow:
    spells, stages = cut_spells(histories)
    counties, filed, closing = len(histories.counties), spells.stage == 0, spells.end > HEARING
    if closing.sum() < FEWEST_CLOSED:
        problem = f"{closing.sum():,} cases had closed by {histories.as_of}, too few to show how long a case takes"
        remedy = f"At least {FEWEST_CLOSED} are needed. Check data.as_of, and that data.columns.date is the close."
        raise InputError("data.sentencing", problem, remedy)
    closed = (spells.begun + spells.days)[closing]
    start = find_start(spells.begun[filed], closed)
    blocks = min(-start.day // BLOCK_DAYS, _MOST_BLOCKS)
    if blocks < FEWEST_BLOCKS:
        problem = f"the records cover {-start.day} days up to {histories.as_of}, too few to show the rate of filings"
        raise InputError("data.sentencing", problem, f"At least {FEWEST_BLOCKS * BLOCK_DAYS} are needed.")
    since = max(start.day, -_MOST_BLOCKS * BLOCK_DAYS)
    hazards = fit_hazards(spells, counties, len(stages), since)

    filings = by_block(spells.county[filed], spells.begun[filed], counties, blocks)
    holes = find_holes(filings)
    # A hole seldom starts or ends with a block, so its neighbours are short too.
    beside = np.pad(holes, ((0, 0), (1, 1)))
    whole = ~(holes | beside[:, 2:] | beside[:, :-2])
    whole |= ~holes & ~whole.any(axis=1, keepdims=True)
    usual = (filings * whole).sum(axis=1) / whole.sum(axis=1)
    if not usual.any():
        raise InputError(
            "data.sentencing", f"no case was filed in the years up to {histories.as_of}", "Check data.as_of."
        )

    closes = by_block(spells.county[closing], closed, counties, blocks)
    expected = _expected_closes(spells, hazards, counties, blocks, since)
    # The hazards hold each county's shrunken level. The pace adds only how its last months differ from the rest.
    expected *= closes.sum(axis=1, keepdims=True) / np.maximum(expected.sum(axis=1, keepdims=True), 1e-9)
    still = incidence(histories, start.day).open
    return CaseFlow(
        as_of=histories.as_of,
        counties=tuple(histories.counties),
        stages=stages,
        start=start,
        hazards=hazards,
        filing_rates=usual / BLOCK_DAYS,
        filings=fit_drift(filings, usual[:, None] * whole),
        pace=fit_drift(closes, expected),
        pending=spells.take(spells.end == OPEN),
        holes=holes,
        # The very oldest ages rest on a handful of cases.
        unseen=0.0 if start.older_cases else float(still[min(len(still) - 1, -start.day - BLOCK_DAYS)]),
    )


def _expected_closes(spells: Spells, hazards: Hazards, counties: int, blocks: int, since: int) -> Floats:
    """The closes that the hazards expect of the cases that were really open, (counties, blocks)."""
    edges = hazards.gap_edges
    rates = hazards.closing_rates().reshape(-1, len(edges))
    so_far = np.pad((rates[:, :-1] * np.diff(edges)).cumsum(axis=1), ((0, 0), (1, 0)))
    kind = np.ravel_multi_index(
        (spells.county, spells.stage, band(hazards.age_edges, spells.age)), hazards.by_case.shape[:3]
    )

    def accrued(rows: Ints, days: np.ndarray) -> np.ndarray:
        gap = band(edges, days)
        return so_far[kind[rows], gap] + rates[kind[rows], gap] * (days - edges[gap])

    entered, left = at_risk(spells, since)
    expected = np.zeros((counties, blocks))
    for block in range(blocks):
        first = (block - blocks) * BLOCK_DAYS - spells.begun
        rows = np.flatnonzero((first < left) & (first + BLOCK_DAYS > entered))
        start, stop = (np.clip(first[rows] + shift, entered[rows], left[rows]) for shift in (0, BLOCK_DAYS))
        expected[:, block] = np.bincount(spells.county[rows], accrued(rows, stop) - accrued(rows, start), counties)
    return expected
