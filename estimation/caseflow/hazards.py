"""The daily rate at which a spell ends in each way: piecewise constant, right-censored and left-truncated.

A rate is a product of factors for the days since the last hearing (the gap), the stage, the case's age, the county,
and some pairs of these. Each factor has a gamma prior with mean 1 and a variance taken from the data, so that thin
cells are shrunk. Without hearings a case has one spell, whose gap is its age.
"""

from dataclasses import dataclass, replace

import numpy as np

from estimation.arrays import Floats, Ints
from estimation.caseflow.spells import ENDS, HEARING, OPEN, Spells

# Courts adjourn by whole weeks, so the short bands have one in their middle.
_GAP_EDGES = (0, 1, 4, 11, 18, 25, 32, 39, 46, 53, 60, 74, 88, 109, 130, 151, 183, 215, 250, 300, 365, 450, 550, 730)
_AGE_EDGES = (0, 15, 30, 60, 90, 135, 180, 270, 365, 550, 730)
# A county's own pattern of gaps is fitted over these wider bands.
_WIDE_EDGES = (0, 11, 32, 60, 130, 250, 450)
_FEWEST_IN_LAST_GAP, _FEWEST_IN_LAST_AGE = 30, 200
_SWEEPS, _SWEEPS_FOR_VARIANCES, _TOLERANCE = 200, 4, 2e-3
_LEAST_VARIANCE, _MOST_VARIANCE = 1e-4, 10.0
_PRIOR_HEARINGS = 10.0


@dataclass(frozen=True)
class Hazards:
    """The rate of end k is `by_gap[stage, gap, k] * by_case[county, stage, age, k] * by_county[county, gap, k]`.

    `gap` and `age` index bands that start at `gap_edges` and `age_edges`; the last runs for ever. `age` is the
    case's when the spell began. `next_stage[county, stage, age]` are the chances of each stage after a hearing.
    `gap_events` (stages, gaps, ends) and `age_events` (ages, ends) count what the rates rest on.
    """

    gap_edges: Ints
    age_edges: Ints
    by_gap: Floats
    by_case: Floats
    by_county: Floats
    next_stage: Floats
    gap_events: Floats
    age_events: Floats
    converged: bool

    def closing_rates(self) -> Floats:
        """The rate of closing in any way, (counties, stages, ages, gaps)."""
        parts = (self.by_gap[..., 1:], self.by_case[..., 1:], self.by_county[..., 1:])
        return np.einsum("sgk,csak,cgk->csag", *parts)

    def perturbed(self, rng: np.random.Generator, sign: int) -> "Hazards":
        """Rates that the records might as well have given. The other `sign` gives the mirror image."""

        def error(events: Floats) -> Floats:
            variance = 1 / (events + 10)
            return np.exp(sign * np.sqrt(variance) * rng.standard_normal(events.shape) - variance / 2)

        by_age = error(self.age_events) if len(self.age_edges) > 1 else 1.0
        return replace(self, by_gap=self.by_gap * error(self.gap_events), by_case=self.by_case * by_age)


def band(edges: Ints, days: Ints | Floats) -> Ints:
    return np.searchsorted(edges, days, side="right") - 1


def fit_hazards(spells: Spells, counties: int, stages: int, since: int) -> Hazards:
    """Only time from the day `since` counts: a case that was filed earlier enters at the age that it then had."""
    spells = spells.take(spells.begun + spells.days >= since)
    ended = spells.end != OPEN
    gap_edges = _edges(_GAP_EDGES, spells.days[ended], _FEWEST_IN_LAST_GAP)
    age_edges = _edges(_AGE_EDGES, spells.age[ended], _FEWEST_IN_LAST_AGE)
    shape = (counties, stages, len(age_edges), len(gap_edges))
    kind = np.ravel_multi_index((spells.county, spells.stage, band(age_edges, spells.age)), shape[:3])
    entered, left = at_risk(spells, since)
    exposure = _days_by_band(kind, left, gap_edges, shape) - _days_by_band(kind, entered, gap_edges, shape)
    cell = kind * shape[3] + band(gap_edges, spells.days)

    used = np.flatnonzero(exposure > 1e-6)
    county, stage, age, gap = np.unravel_index(used, shape)
    wide = band(np.array(_WIDE_EDGES), gap_edges)
    sizes = {"c": counties, "s": stages, "a": shape[2], "g": shape[3], "w": int(wide[-1]) + 1}
    index = {"c": county, "s": stage, "a": age, "g": gap, "w": wide[gap]}
    # With one stage, its pairs would only repeat the single factors.
    terms = ["g", "s", "a", "sg", "sa", "c", "cs", "cw"] if stages > 1 else ["g", "c", "cw"]
    terms = [term for term in terms if counties > 1 or "c" not in term]
    codes = {t: np.ravel_multi_index([index[axis] for axis in t], [sizes[axis] for axis in t]) for t in terms}

    by_gap, by_county = np.ones((stages, shape[3], len(ENDS))), np.ones((counties, shape[3], len(ENDS)))
    by_case, events = np.ones((*shape[:3], len(ENDS))), np.zeros((len(used), len(ENDS)))
    converged = True
    for end in range(len(ENDS)):
        events[:, end] = np.bincount(cell[spells.end == end], minlength=exposure.size)[used]
        if not events[:, end].any():
            by_gap[..., end] = 0
            continue
        shapes = {term: tuple(sizes[axis] for axis in term) for term in terms}
        rate, factors, settled = _fit_factors(events[:, end], exposure[used], codes, shapes)
        converged &= settled
        by_gap[..., end] = rate * _product(factors, "sg", sizes, ("g", "sg"))
        by_case[..., end] = _product(factors, "csa", sizes, ("s", "a", "sa", "c", "cs"))
        by_county[..., end] = _product(factors, "cw", sizes, ("cw",))[:, wide]

    gap_events, age_events = np.zeros(by_gap.shape), np.zeros((shape[2], len(ENDS)))
    np.add.at(gap_events, (stage, gap), events)
    np.add.at(age_events, age, events)
    heard = spells.end == HEARING
    moves = np.bincount(kind[heard] * stages + spells.next_stage[heard], minlength=by_case[..., 0].size * stages)
    following = _next_stage(moves.reshape(*shape[:3], stages).astype(float))
    return Hazards(gap_edges, age_edges, by_gap, by_case, by_county, following, gap_events, age_events, converged)


def at_risk(spells: Spells, since: int) -> tuple[Floats, Floats]:
    """The gaps between which each spell is watched. An end falls at noon, and an open spell lasts its last day."""
    left = np.where(spells.end == OPEN, 1.0, 0.5) + spells.days.astype(float)
    return np.clip(since - spells.begun, 0, left), left


def _edges(edges: tuple[int, ...], values: Ints, fewest: int) -> Ints:
    """The last band must hold enough ends, because its rate stands for all that the records are too young to show."""
    return np.array([edge for edge in edges if edge == 0 or (values >= edge).sum() >= fewest], np.int64)


def _days_by_band(kind: Ints, days: Floats, edges: Ints, shape: tuple[int, ...]) -> Floats:
    """The days that spells of these lengths spend in each cell of `shape`, flattened."""
    last, size = band(edges, days), int(np.prod(shape))
    stop = np.bincount(kind * len(edges) + last, minlength=size).reshape(-1, len(edges))
    beyond = stop.sum(axis=1, keepdims=True) - stop.cumsum(axis=1)
    whole = beyond * np.diff(edges, append=edges[-1])
    return whole.ravel() + np.bincount(kind * len(edges) + last, days - edges[last], size)


def _fit_factors(
    events: Floats, exposure: Floats, codes: dict[str, Ints], shapes: dict[str, tuple[int, ...]]
) -> tuple[float, dict[str, Floats], bool]:
    """Proportional fitting of one factor at a time, each to its posterior mean given the others."""
    factors = {term: np.ones(int(np.prod(shape))) for term, shape in shapes.items()}
    observed = {term: np.bincount(code, events, len(factors[term])) for term, code in codes.items()}
    variances = dict.fromkeys(codes, 1.0)
    rate = events.sum() / exposure.sum()
    fitted, settled = rate * exposure, False
    for sweep in range(_SWEEPS):
        before = fitted
        for term, code in codes.items():
            expected = np.bincount(code, fitted, len(factors[term])) / factors[term]
            if sweep < _SWEEPS_FOR_VARIANCES:
                variances[term] = _prior_variance(observed[term], expected)
            new = (observed[term] + 1 / variances[term]) / (expected + 1 / variances[term])
            fitted = fitted * (new / factors[term])[code]
            factors[term] = new
        scale = events.sum() / fitted.sum()
        rate, fitted = rate * scale, fitted * scale
        if settled := bool(
            sweep >= _SWEEPS_FOR_VARIANCES and np.abs(fitted - before).sum() < _TOLERANCE * events.sum()
        ):
            break
    return rate, {term: values.reshape(shapes[term]) for term, values in factors.items()}, settled


def _prior_variance(observed: np.ndarray, expected: Floats) -> float:
    """The variance of the true ratios of observed to expected, which maximises the negative binomial likelihood."""
    from scipy.special import gammaln

    observed, expected = observed[expected > 0], expected[expected > 0]
    shape = 1 / np.geomspace(_LEAST_VARIANCE, _MOST_VARIANCE, 40)[:, None]
    likelihood = (
        gammaln(observed + shape)
        - gammaln(shape)
        + shape * np.log(shape)
        - (observed + shape) * np.log(expected + shape)
    )
    return float(1 / shape[likelihood.sum(axis=1).argmax(), 0])


def _product(factors: dict[str, Floats], axes: str, sizes: dict[str, int], terms: tuple[str, ...]) -> Floats:
    product = np.ones([sizes[axis] for axis in axes])
    for term in filter(factors.__contains__, terms):
        product *= factors[term].reshape([sizes[axis] if axis in term else 1 for axis in axes])
    return product


def _next_stage(moves: Floats) -> Floats:
    """Chances from counts (counties, stages, ages, next stages): the state's by age, tilted to each county's habits."""

    def shares(counts: Floats) -> Floats:
        return counts / np.maximum(counts.sum(axis=-1, keepdims=True), 1e-300)

    # A stage that no hearing has yet followed borrows from all the others.
    by_stage = moves.sum(axis=(0, 2))
    by_stage = shares(np.where(by_stage.any(axis=1, keepdims=True), by_stage, by_stage.sum(axis=0)))
    by_age = shares(moves.sum(axis=0) + _PRIOR_HEARINGS * by_stage[:, None])
    expected = (moves.sum(axis=3, keepdims=True) * by_age).sum(axis=2)
    return shares(by_age * ((moves.sum(axis=2) + 1) / (expected + 1))[:, :, None])
