"""Plea sentences as a hurdle model in case traits, with shrunken judge and county effects."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import scipy

from casefiles.records import TRAITS
from estimation.arrays import Floats, Ints
from estimation.sentencing.design import Design, Regression, look_up, make_design, positions, tidy
from estimation.sentencing.mixed import LEAST_SD, Family, Held, MixedFit, fit_mixed

_FEWEST_IN_LEVEL = 10
_MOST_BANDS, _CASES_PER_BAND, _RANKS = 8, 200, 200
# A refit is one of many, and need not be as exact as the fit that is reported.
_REFIT_TOLERANCE = 3e-3


@dataclass(frozen=True)
class Effects:
    """Posterior means and SDs by label, and the SD of the distribution that they are drawn from."""

    values: dict[str, float]
    se: list[float]
    sd: float
    sd_se: float

    def of(self, labels: pd.Series) -> Floats:
        return look_up(labels, self.values, 0.0)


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
class LocalCustody:
    """The custody logit with a term for each of the `pairs`, (judge, county), in which a plea was taken."""

    equation: Equation
    pairs: list[tuple[str, str]]
    values: list[float]
    se: list[float]
    sd: float
    sd_se: float

    def table(self, judges: Sequence[str], counties: Sequence[str]) -> Floats:
        """(judges, counties), with NaN where there is no term."""
        terms = np.full((len(judges), len(counties)), np.nan)
        row, column = ({name: place for place, name in enumerate(names)} for names in (judges, counties))
        terms[[row[judge] for judge, _ in self.pairs], [column[county] for _, county in self.pairs]] = self.values
        return terms

    def tidy(self, name: str) -> pd.DataFrame:
        groups = [f"judge={judge}|county={county}" for judge, county in self.pairs]
        spread = tidy(f"{name}_judge_county_sd", "all", self.sd, self.sd_se)
        effects = tidy(f"{name}_judge_county_effect", groups, self.values, self.se)
        return pd.concat([self.equation.tidy(name), spread, effects])


@dataclass(frozen=True)
class JudgeEffects:
    """`custody` and `trial` are logits; `length` is the log of mean months in custody.

    A length is its mean times a ratio. `ratios[b]` holds equally likely ratios, in rising order and with mean 1,
    for cases whose log mean length falls in band b of `band_edges`: short sentences vary more than long ones.
    Where there is a `local` fit, simulations take custody from it, and `custody` only describes the records.
    """

    custody: Equation
    length: Equation
    trial: Regression
    band_edges: list[float]
    ratios: list[list[float]]
    local: LocalCustody | None = None

    @property
    def simulated_custody(self) -> Equation:
        return self.local.equation if self.local else self.custody

    @property
    def converged(self) -> bool:
        fits = (self.custody.traits, self.simulated_custody.traits, self.length.traits, self.trial)
        return all(fit.converged for fit in fits)

    def case_stakes(self, records: pd.DataFrame) -> Floats:
        """Each case's expected plea before a judge with no effect."""
        chance = scipy.special.expit(self.custody.before_any_judge(records))
        return chance * np.exp(self.length.before_any_judge(records))

    def harshness(self, records: pd.DataFrame, travelling: bool = False) -> pd.Series:
        """The mean plea that each judge would give on the same cases: all the pleas in the records.

        If `travelling`, by the part of her effect that she would take to another county.
        """
        equation = self.simulated_custody if travelling else self.custody
        pleas = records[~records["trial"]]
        custody, length = equation.before_any_judge(pleas), np.exp(self.length.before_any_judge(pleas))
        shifts = self.length.judges.values
        return pd.Series(
            {
                j: np.mean(scipy.special.expit(custody + effect) * length) * np.exp(shifts[j])
                for j, effect in equation.judges.values.items()
            }
        )

    def tidy(self) -> pd.DataFrame:
        rows = [self.custody.tidy("plea_custody_logit"), self.length.tidy("plea_length_log")]
        local = [self.local.tidy("plea_custody_local_logit")] if self.local else []
        return pd.concat([*rows, self.trial.tidy("trial_logit"), *local])


def fit_judge_effects(
    records: pd.DataFrame, judges: list[str], counties: list[str], local: bool = False
) -> JudgeEffects:
    pleas, jailed = _samples(records, judges, counties)
    fit = JudgeEffects(
        pleas.equation(_design(pleas.cases, records)),
        jailed.equation(_design(jailed.cases, records)),
        _trial_chance(records, _design(records, records)),
        [],
        [],
    )
    fit = _with_lengths(fit, jailed.cases, records)
    return with_local_terms(fit, records) if local else fit


def with_local_terms(fit: JudgeEffects, records: pd.DataFrame) -> JudgeEffects:
    pleas, _ = _samples(records, list(fit.custody.judges.values), list(fit.custody.counties.values))
    return replace(fit, local=pleas.local(fit.custody.traits.design))


def refit_judge_effects(fit: JudgeEffects, records: pd.DataFrame, rng: np.random.Generator | None) -> JudgeEffects:
    """What simulations use of `fit`, estimated again on other records with the same designs.

    With `rng`, each effect shrinks toward a fresh draw from its distribution, in place of zero. On a bootstrap sample
    that gives about a draw from the posterior. The bootstrap alone is surest where the records say least.
    """
    pleas, jailed = _samples(records, list(fit.custody.judges.values), list(fit.custody.counties.values))
    design, tolerance = fit.custody.traits.design, _REFIT_TOLERANCE
    if fit.local:
        fit = replace(fit, local=pleas.local(design, fit.local.pairs, _held(fit.local, rng), tolerance))
    else:
        fit = replace(fit, custody=pleas.equation(design, _held(fit.custody, rng), tolerance))
    length = jailed.equation(fit.length.traits.design, _held(fit.length, rng), tolerance)
    trial = _trial_chance(records, fit.trial.design, fit.trial) if rng else fit.trial
    return _with_lengths(replace(fit, length=length, trial=trial), jailed.cases, records)


@dataclass(frozen=True)
class _Sample:
    family: Family
    y: Floats
    cases: pd.DataFrame
    judges: list[str]
    counties: list[str]

    def equation(self, design: Design, held: Held | None = None, tolerance: float = 1e-4) -> Equation:
        return self._equation(design, self._fit(design, [], held, tolerance))

    def local(
        self, design: Design, pairs: Sequence[tuple[str, str]] = (), held: Held | None = None, tolerance: float = 1e-4
    ) -> LocalCustody:
        """A `held` refit keeps the `pairs` that it starts from."""
        (judge, _), (county, width) = self._codes()
        cells = judge * width + county
        if held:
            row, column = ({name: at for at, name in enumerate(names)} for names in (self.judges, self.counties))
            seen = np.array([row[name] * width + column[place] for name, place in pairs])
        else:
            seen = np.unique(cells)
        fit = self._fit(design, [(np.searchsorted(seen, cells), len(seen))], held, tolerance)
        named = [(self.judges[cell // width], self.counties[cell % width]) for cell in seen.tolist()]
        spread = float(fit.sds[2]), float(fit.sd_se[2])
        return LocalCustody(self._equation(design, fit), named, fit.estimates[3].tolist(), fit.se[3].tolist(), *spread)

    def _codes(self) -> list[tuple[Ints, int]]:
        sets = {"judge": self.judges, "county": self.counties}
        return [(positions(self.cases[column], names), len(names)) for column, names in sets.items()]

    def _fit(self, design: Design, more: list[tuple[Ints, int]], held: Held | None, tolerance: float) -> MixedFit:
        return fit_mixed(self.family, self.y, design.matrix(self.cases), self._codes() + more, held, tolerance)

    def _equation(self, design: Design, fit: MixedFit) -> Equation:
        judges, counties = (
            Effects(
                dict(zip(names, fit.estimates[k + 1].tolist(), strict=True)),
                fit.se[k + 1].tolist(),
                float(fit.sds[k]),
                float(fit.sd_se[k]),
            )
            for k, names in enumerate([self.judges, self.counties])
        )
        traits = Regression(design, fit.estimates[0].tolist(), fit.se[0].tolist(), len(self.y), fit.converged)
        return Equation(traits, judges, counties)


def _samples(records: pd.DataFrame, judges: list[str], counties: list[str]) -> tuple[_Sample, _Sample]:
    pleas = records[~records["trial"]]
    jailed = pleas[pleas["sentence_months"] > 0]
    return (
        _Sample("logit", (pleas["sentence_months"] > 0).to_numpy(float), pleas, judges, counties),
        _Sample("gamma", jailed["sentence_months"].to_numpy(float), jailed, judges, counties),
    )


def _design(sample: pd.DataFrame, records: pd.DataFrame) -> Design:
    return make_design(sample, records, TRAITS, _FEWEST_IN_LEVEL)[0]


def _held(fit: Equation | LocalCustody, rng: np.random.Generator | None) -> Held | None:
    if rng is None:
        return None
    equation, sets = (fit.equation, [(fit.values, fit.sd, fit.sd_se)]) if isinstance(fit, LocalCustody) else (fit, [])
    sets = [(list(e.values.values()), e.sd, e.sd_se) for e in (equation.judges, equation.counties)] + sets
    # The error is of the variance, which stays honest where the SD is near zero.
    variances = [sd**2 + 2 * sd * np.nan_to_num(se) * rng.normal() for _, sd, se in sets]
    sds = np.sqrt(np.maximum(variances, LEAST_SD**2))
    centres = [rng.normal(0, sd, len(values)) for (values, _, _), sd in zip(sets, sds, strict=True)]
    coefficients = equation.traits.coefficients
    return Held(
        np.concatenate([coefficients, *(values for values, _, _ in sets)]),
        sds,
        np.concatenate([np.zeros(len(coefficients)), *centres]),
    )


def _trial_chance(records: pd.DataFrame, design: Design, start: Regression | None = None) -> Regression:
    held = Held(np.array(start.coefficients), np.zeros(0), np.zeros(len(start.coefficients))) if start else None
    tolerance = _REFIT_TOLERANCE if start else 1e-4
    fit = fit_mixed("logit", records["trial"].to_numpy(float), design.matrix(records), (), held, tolerance)
    return Regression(design, fit.estimates[0].tolist(), fit.se[0].tolist(), len(records), fit.converged)


def _with_lengths(fit: JudgeEffects, jailed: pd.DataFrame, records: pd.DataFrame) -> JudgeEffects:
    """`fit` with the spread of lengths about their means."""
    length, months = fit.length, jailed["sentence_months"].to_numpy(float)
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

    shift = _total_preserving_shift(means, bands, ratios, months, float(records["sentence_months"].max()))
    intercept, *slopes = length.traits.coefficients
    length = replace(length, traits=replace(length.traits, coefficients=[intercept + shift, *slopes]))
    return replace(fit, length=length, band_edges=(edges + shift).tolist(), ratios=ratios.tolist())


def _total_preserving_shift(means: Floats, bands: Ints, ratios: Floats, months: Floats, longest: float) -> float:
    """What to add to the log length so that the fitted cases' months, capped as real ones are, sum to the recorded.

    A logit keeps its total by construction. A gamma fit does not, and the cap trims the long tail further.
    """
    shift, groups = 0.0, [(means[bands == band], row, np.append(0, np.cumsum(row))) for band, row in enumerate(ratios)]
    for _ in range(5):
        total = 0.0
        for group, row, sums in groups:
            below = np.searchsorted(row, longest / np.exp(shift) / group)
            total += np.exp(shift) * group @ sums[below] + longest * (len(row) - below).sum()
        shift += float(np.log(months.sum() * ratios.shape[1] / total))
    return shift


def _ranks(ratios: Floats) -> list[float]:
    """The mean ratio in each slice of equal probability, which keeps the weight of a long tail."""
    totals = np.append(0, np.cumsum(np.sort(ratios)))
    slices = np.diff(np.interp(np.linspace(0, len(ratios), _RANKS + 1), np.arange(len(totals)), totals))
    return (slices / slices.mean()).tolist()
