"""The searches for the extreme gaps, against the definition evaluated by brute force."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from estimation.natural_experiment.bounds.search import Split, binary_gap_range
from estimation.natural_experiment.bounds.several_values import several_gap_range
from estimation.natural_experiment.bounds.strata import Box, extreme_means

SEEDS = st.integers(0, 10**6)


def gap(treated, rest, share):
    """Equation 1 of the paper. `treated` and `rest` hold each group's masses (..., value)."""
    whole = [treated[g] + rest[g] for g in (0, 1)]
    pooled = share * whole[0] + (1 - share) * whole[1]
    return (pooled * (treated[0] / whole[0] - treated[1] / whole[1])).sum(axis=-1)


def binary_box(mass, low, high):
    return Box(mass * np.array([[1 - high, low]]), mass * np.array([[1 - low, high]]))


def binary_split(rng, known):
    rate = rng.uniform(0.02, 0.98)
    treated, rest = np.sort(rng.beta(0.5, 0.5, (2, 2)).clip(1e-4, 1 - 1e-4))
    treated = treated[[0, 0]] if known else treated
    return Split(np.array([rate]), binary_box(rate, *treated), binary_box(1 - rate, *rest), np.ones(1))


def along(box, part):
    higher = box.low[0, 1] + part * (box.high[0, 1] - box.low[0, 1])
    return np.stack([box.low[0, 1] + box.high[0, 0] - higher, higher], axis=-1)


@given(SEEDS, st.booleans())
def test_binary_search_is_as_wide_as_brute_force_and_no_wider(seed, known):
    rng = np.random.default_rng(seed)
    splits, share = [binary_split(rng, known) for _ in range(2)], rng.uniform(0.05, 0.95)

    def at(parts):
        treated = [along(splits[g].treated, parts[g]) for g in (0, 1)]
        return gap(treated, [along(splits[g].rest, parts[2 + g]) for g in (0, 1)], share)

    grid = np.array(np.meshgrid(*[np.linspace(0, 1, 13)] * 4)).reshape(4, -1)
    found = binary_gap_range(*splits, np.array([share]), 32)
    for sign, end in zip((1, -1), found, strict=True):
        start = grid[:, np.argmin(sign * at(grid))]
        best = optimize.minimize(lambda x, s=sign: s * at(x), start, bounds=[(0, 1)] * 4, tol=1e-12)
        assert end[0] == pytest.approx(sign * best.fun, abs=2e-5)


def test_an_extreme_can_lie_away_from_every_corner():
    splits = [
        Split(np.array([0.5]), binary_box(0.5, risk, risk), binary_box(0.5, 0.0, 1.0), np.ones(1))
        for risk in (0.1, 0.9)
    ]
    treated = [split.treated.low[0] for split in splits]
    corners = [gap(treated, [along(splits[0].rest, a), along(splits[1].rest, b)], 0.5) for a in (0, 1) for b in (0, 1)]
    low, high = binary_gap_range(*splits, np.array([0.5]), 32)
    assert max(min(corners) - low[0], high[0] - max(corners)) > 0.01


@given(SEEDS)
def test_both_searches_agree_on_two_values_and_the_coarse_grid_is_enough(seed):
    rng = np.random.default_rng(seed)
    problem = (binary_split(rng, True), binary_split(rng, True), rng.uniform(0.05, 0.95, 1))
    exact = several_gap_range(*problem)
    np.testing.assert_allclose(binary_gap_range(*problem, 32), exact, atol=1e-6)
    np.testing.assert_allclose(binary_gap_range(*problem, 6), exact, atol=1e-4)


def box_around(rng, mass, size, width):
    centre = rng.dirichlet(np.full(size, 2))
    low, high = centre * (1 - width * rng.random(size)), np.minimum(centre + width * rng.random(size), 1)
    return Box(mass * low[None], mass * high[None]), mass * centre


@pytest.mark.filterwarnings("ignore:Values in x were outside bounds")  # from the oracle, in older SciPy
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("unknown", ["rest", "treated", "both"])
def test_several_values_against_a_constrained_optimiser(seed, unknown):
    rng, size = np.random.default_rng(seed), 3 + seed % 2
    rates, share = rng.uniform(0.2, 0.8, 2), rng.uniform(0.2, 0.8)
    sides = [box_around(rng, rate, size, 0.9 * (unknown != "rest")) for rate in rates]
    sides += [box_around(rng, 1 - rate, size, 0.9 * (unknown != "treated")) for rate in rates]
    splits = [Split(rates[g, None], sides[g][0], sides[2 + g][0], np.ones(1)) for g in (0, 1)]
    low, high = (np.concatenate([getattr(box, end)[0] for box, _ in sides]) for end in ("low", "high"))
    totals = optimize.LinearConstraint(np.kron(np.eye(4), np.ones(size)), *[[*rates, *(1 - rates)]] * 2)
    free = np.repeat([unknown != "rest"] * 2 + [unknown != "treated"] * 2, size)
    rows = free[::size]
    constraint = optimize.LinearConstraint(totals.A[rows][:, free], totals.lb[rows], totals.ub[rows])

    def at(values, sign):
        masses = low.copy()
        masses[free] = values
        return sign * gap(*masses.reshape(2, 2, size), share)

    bounds = optimize.Bounds(low[free], high[free])
    for sign, end in zip((1, -1), several_gap_range(*splits, np.array([share])), strict=True):
        fits = [
            optimize.minimize(at, start, (sign,), "SLSQP", bounds=bounds, constraints=constraint, tol=1e-12)
            for start in rng.uniform(low[free], high[free], (12, free.sum()))
        ]
        best = min(fit.fun for fit in fits if fit.success)
        assert sign * end[0] <= best + 1e-7
        if unknown != "both":
            assert sign * end[0] == pytest.approx(best, abs=1e-6)


@given(SEEDS)
def test_extreme_means_solve_the_linear_programme(seed):
    rng = np.random.default_rng(seed)
    (box, _), scores = box_around(rng, 1.0, 5, 0.5), rng.normal(size=5)
    for sign, end in zip((1, -1), extreme_means(box, scores), strict=True):
        best = optimize.linprog(sign * scores, A_eq=[[1] * 5], b_eq=[1], bounds=np.c_[box.low[0], box.high[0]])
        assert end[0] == pytest.approx(sign * best.fun)
