"""Disparate impact as a rescaled comparison of release rates, for outcomes with two or more values (B1).

Rates are (measure, group, judge) as in `JudgeRates`, and mean risk is (level, group).
"""

from itertools import product

import numpy as np

from estimation.arrays import Floats
from estimation.disparate_impact import rates_by_outcome

_TINY = 1e-9


def outcome_shares(risk: Floats) -> Floats:
    """(outcome, group, ...): each group's share with no misconduct potential, and then with each level."""
    return np.maximum(np.concatenate([1 - risk.sum(axis=0, keepdims=True), risk]), _TINY)


def released_shares(values: Floats) -> Floats:
    """(outcome, group, judge): the share of a group's cases that are released and have that outcome."""
    joint = values[0] * values[1:]
    return np.concatenate([values[:1] - joint.sum(axis=0), joint])


def release_by_outcome(values: Floats, risk: Floats) -> Floats:
    """(outcome, group, judge): δ, the release rate among defendants who have that potential outcome."""
    shares = np.minimum(outcome_shares(risk), 1 - _TINY)[..., None]
    return rates_by_outcome(values[0], released_shares(values), shares)[1]


def scaling_factors(risk: Floats, shares: Floats) -> Floats:
    """(outcome, group, ...): Ω, the weights that give both groups the pooled mix of outcomes."""
    outcomes = outcome_shares(risk)
    return (shares[0] * outcomes[:, :1] + shares[1] * outcomes[:, 1:]) / outcomes


def rescaled_release(values: Floats, risk: Floats, shares: Floats) -> Floats:
    """(group, judge) release rates at the pooled mix of outcomes. Their difference is disparate impact."""
    return np.einsum("og,ogj->gj", scaling_factors(risk, shares), released_shares(values))


def impact_gradient(values: Floats, risk: Floats, shares: Floats) -> Floats:
    """How each judge's disparate impact moves with each of her rates, for given mean risks."""
    factors = (scaling_factors(risk, shares) * [1, -1])[..., None]
    extra = factors[1:] - factors[0]
    return np.concatenate([factors[:1] + (extra * values[1:]).sum(axis=0), extra * values[0]])


def detained_mixes(levels: int, points: int) -> Floats:
    """(level, group, mix): a grid over every mix of outcomes that each group's detained could have.

    It has at most about `points` mixes a group, and always the extreme ones.
    """

    def lattice(steps: int) -> Floats:
        return np.array([p for p in product(range(steps + 1), repeat=levels) if sum(p) <= steps]) / steps

    steps = 1
    while len(lattice(steps + 1)) <= points:
        steps += 1
    one = lattice(steps).T
    return np.stack([np.repeat(one, one.shape[1], axis=1), np.tile(one, one.shape[1])], axis=1)


def system_impact(released: Floats, risks: Floats, shares: Floats) -> Floats:
    """(mix,) disparate impact from mean `released` shares (outcome, group) and risks (level, group, mix)."""
    return np.einsum("ogm,og->m", scaling_factors(risks, shares), released * [1, -1])
