"""Plea sentences as a hurdle model in case traits, with shrunken judge and county effects."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import expit

from casefiles.records import TRAITS
from estimation.arrays import Floats
from estimation.sentencing.design import Regression, indicators, make_design, tidy
from estimation.sentencing.mixed import Family, fit_mixed

_FEWEST_IN_LEVEL = 10
_MOST_BANDS, _CASES_PER_BAND, _RANKS = 8, 200, 200


@dataclass(frozen=True)
class Effects:
    """Posterior means and SDs by label, and the SD of the distribution that they are drawn from."""

    values: dict[str, float]
    se: list[float]
    sd: float
    sd_se: float

    def of(self, labels: pd.Series) -> Floats:
        return labels.map(self.values).fillna(0).to_numpy(float)


@dataclass(frozen=True)
class Equation:
    traits: Regression
    judges: Effects
    counties: Effects

    def before_any_judge(self, records: pd.DataFrame) -> Floats:
        return self.traits.linear(records) + self.counties.of(records["county"])

    def tidy(self, name: str) -> pd.DataFrame:
        rows = [self.traits.tidy(name)]
        for kind, effects in (("judge", self.judges), ("county", self.counties)):
            groups = [f"{kind}={label}" for label in effects.values]
            rows.append(tidy(f"{name}_{kind}_sd", "all", effects.sd, effects.sd_se))
            rows.append(tidy(f"{name}_{kind}_effect", groups, list(effects.values.values()), effects.se))
        return pd.concat(rows)


@dataclass(frozen=True)
class JudgeEffects:
    """`custody` and `trial` are logits; `length` is the log of mean months in custody.

    A length is its mean times a ratio. `ratios[b]` holds equally likely ratios, in rising order and with mean 1,
    for cases whose log mean length falls in band b of `band_edges`: short sentences vary more than long ones.
    """

    custody: Equation
    length: Equation
    trial: Regression
    band_edges: list[float]
    ratios: list[list[float]]

    @property
    def converged(self) -> bool:
        return self.custody.traits.converged and self.length.traits.converged and self.trial.converged

    def case_stakes(self, records: pd.DataFrame) -> Floats:
        """Each case's expected plea before a judge with no effect."""
        return expit(self.custody.before_any_judge(records)) * np.exp(self.length.before_any_judge(records))

    def harshness(self, records: pd.DataFrame) -> pd.Series:
        """The mean plea that each judge would give on the same cases: all the pleas in the records."""
        pleas = records[~records["trial"]]
        custody, length = self.custody.before_any_judge(pleas), np.exp(self.length.before_any_judge(pleas))
        shifts = self.length.judges.values
        return pd.Series(
            {
                j: np.mean(expit(custody + effect) * length) * np.exp(shifts[j])
                for j, effect in self.custody.judges.values.items()
            }
        )

    def tidy(self) -> pd.DataFrame:
        return pd.concat(
            [
                self.custody.tidy("plea_custody_logit"),
                self.length.tidy("plea_length_log"),
                self.trial.tidy("trial_logit"),
            ]
        )


def fit_judge_effects(records: pd.DataFrame, judges: list[str], counties: list[str]) -> JudgeEffects:
    pleas = records[~records["trial"]]
    jailed = pleas[pleas["sentence_months"] > 0]
    months = jailed["sentence_months"].to_numpy(float)
    labels = {"judge": judges, "county": counties}
    custody = _equation("logit", (pleas["sentence_months"] > 0).to_numpy(float), pleas, records, labels)
    length = _equation("gamma", months, jailed, records, labels)

    design, _ = make_design(records, records, TRAITS, _FEWEST_IN_LEVEL)
    fit = fit_mixed("logit", records["trial"].to_numpy(float), design.matrix(records))
    trial = Regression(design, fit.estimates[0].tolist(), fit.se[0].tolist(), len(records), fit.converged)

    base = length.before_any_judge(jailed)
    means = np.exp(base + length.judges.of(jailed["judge"]))
    count = int(np.clip(len(jailed) // _CASES_PER_BAND, 1, _MOST_BANDS))
    # Midpoints, so that rounding cannot move a case across an edge.
    distinct = np.unique(base.round(9))
    above = np.unique(np.searchsorted(distinct, np.quantile(base, np.arange(1, count) / count) + 1e-9))
    above = above[(above > 0) & (above < len(distinct))]
    edges = (distinct[above - 1] + distinct[above]) / 2
    bands = np.searchsorted(edges, base)
    ratios = np.array([_ranks((months / means)[bands == band]) for band in range(len(edges) + 1)])

    shift = _total_preserving_shift(means[:, None] * ratios[bands], months, float(records["sentence_months"].max()))
    intercept, *slopes = length.traits.coefficients
    length = replace(length, traits=replace(length.traits, coefficients=[intercept + shift, *slopes]))
    return JudgeEffects(custody, length, trial, (edges + shift).tolist(), ratios.tolist())


def _total_preserving_shift(outcomes: Floats, months: Floats, longest: float) -> float:
    """What to add to the log length so that the fitted cases' months, capped as real ones are, sum to the recorded.

    A logit keeps its total by construction. A gamma fit does not, and the cap trims the long tail further.
    """
    shift = 0.0
    for _ in range(5):
        shift += float(np.log(months.mean() / np.minimum(np.exp(shift) * outcomes, longest).mean()))
    return shift


def _equation(
    family: Family, y: Floats, sample: pd.DataFrame, records: pd.DataFrame, labels: dict[str, list[str]]
) -> Equation:
    design, _ = make_design(sample, records, TRAITS, _FEWEST_IN_LEVEL)
    blocks = [indicators(pd.Index(names).get_indexer(sample[kind]), len(names)) for kind, names in labels.items()]
    fit = fit_mixed(family, y, design.matrix(sample), blocks)
    judges, counties = (
        Effects(
            dict(zip(names, fit.estimates[k + 1].tolist(), strict=True)),
            fit.se[k + 1].tolist(),
            float(fit.sds[k]),
            float(fit.sd_se[k]),
        )
        for k, names in enumerate(labels.values())
    )
    traits = Regression(design, fit.estimates[0].tolist(), fit.se[0].tolist(), len(sample), fit.converged)
    return Equation(traits, judges, counties)


def _ranks(ratios: Floats) -> list[float]:
    """The mean ratio in each slice of equal probability, which keeps the weight of a long tail."""
    totals = np.append(0, np.cumsum(np.sort(ratios)))
    slices = np.diff(np.interp(np.linspace(0, len(ratios), _RANKS + 1), np.arange(len(totals)), totals))
    return (slices / slices.mean()).tolist()
