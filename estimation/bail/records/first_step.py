"""From cases to each judge's rates by group, as if every judge had heard the same mix of strata."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy import sparse

from casefiles.errors import InputError
from estimation.arrays import Floats, Ints
from estimation.bail.rates import Errors, JudgeRates, binomial_variance
from estimation.bail.records.cases import MIN_JUDGES, Comparable, describe_judges
from estimation.bail.records.many_judges import cell_means
from estimation.bail.records.regression import Regression, codes_of, dummies, positive_part, regress, two_way_parts
from estimation.streams import stream

TimeForm = Literal["linear", "quadratic", "calendar"]
MAX_COLUMNS = 6000
DENSE_JUDGES = 1000


@dataclass(frozen=True)
class Adjustment:
    """What to hold fixed besides strata. `covariates` shares the index of the cases."""

    covariates: pd.DataFrame | None = None
    time_effects: TimeForm | None = None
    time_by_group: bool = False


@dataclass(frozen=True)
class FirstStep:
    rates: JudgeRates
    warnings: list[str]


def regressions(sample: Comparable, outcomes: Floats, adjustment: Adjustment) -> list[Regression]:
    """Release among all cases, then each of `outcomes` (level, case) among the cases where it is seen."""
    cases, width = sample.cases, 2 * len(sample.judges)
    strata = cases["stratum"].to_numpy()
    fits = []
    for values in (cases["released"].to_numpy(float), *outcomes):
        rows = np.flatnonzero(~np.isnan(values))
        design = _design(cases.iloc[rows], sample.judges, adjustment)
        fits.append(regress(design, values[rows], strata[rows], rows, width))
    return fits


def level_indicators(cases: pd.DataFrame, levels: int = 1) -> Floats:
    """(level, case): whether the case had that level of misconduct, NaN where it is unseen."""
    outcome = cases["outcome"].to_numpy(float)
    return np.where(np.isnan(outcome), np.nan, outcome == np.arange(1, levels + 1)[:, None])


def first_step(sample: Comparable, outcomes: Floats, adjustment: Adjustment) -> FirstStep:
    cases, count = sample.cases, len(sample.judges)
    judge = _judge_codes(cases, sample.judges)
    cell = cases["group"].to_numpy() * count + judge
    heard = np.bincount(cell, minlength=2 * count).reshape(2, count).astype(float)
    floor = _least_variance(cases, cell, heard, outcomes)
    if count > DENSE_JUDGES:
        values, own, shared = _many_judges(cases, cell, outcomes, adjustment)
        errors = Errors(np.maximum(own, floor) + np.mean(shared**2, axis=0), shared=shared)
        return FirstStep(JudgeRates(sample.judges, values, heard, errors), [])
    fits = regressions(sample, outcomes, adjustment)
    by_person, added = two_way_parts(fits, codes_of(cases["person"]), judge)
    # A judge's residuals sum to zero, so clustering by judge would cancel the sampling error of her own
    # rates. It may therefore add variance in any direction, but never take any away.
    covariance = by_person + positive_part(added)

    values = np.array([fit.coefficients for fit in fits]).reshape(-1, 2, count)
    np.fill_diagonal(covariance, np.maximum(np.diag(covariance), floor.ravel()))

    known = np.all([fit.identified.reshape(2, count) for fit in fits], axis=(0, 1))
    if known.sum() < MIN_JUDGES or min(fit.freedom for fit in fits) < 1:
        raise InputError(
            "the cases",
            "the strata, covariates and time effects leave nothing to tell the judges' rates by",
            "Drop any covariate that is fixed by the judge or the group, or adjust for less.",
        )
    names = np.array(sample.judges, dtype=object)
    warnings = []
    if not known.all():
        reason = "had rates that cannot be told apart from the covariates or time effects"
        warnings.append(f"Left out: {describe_judges(list(names[~known]), reason, int(heard[:, ~known].sum()))}.")
    kept = np.tile(known, 2 * len(fits))
    covariance, values = covariance[np.ix_(kept, kept)], values[..., known]
    errors = Errors(np.diag(covariance).reshape(values.shape), covariance)
    return FirstStep(JudgeRates(tuple(names[known]), values, heard[:, known], errors), warnings)


def _many_judges(cases: pd.DataFrame, cell: Ints, outcomes: Floats, adjustment: Adjustment) -> list[Floats]:
    """The rates, their own variances, and draws of their shared errors, each ending in (measure, group, judge)."""
    if adjustment.time_effects or len(outcomes) > 1:
        problem = f"judge_time_effects and outcome_levels allow up to {DENSE_JUDGES:,} judges"
        raise InputError("the cases", problem, "Set data.columns.region, or do without that key.")
    given = adjustment.covariates
    covariates = np.empty((len(cases), 0)) if given is None else given.loc[cases.index].to_numpy(float)
    columns, parts = (cell, cases["stratum"].to_numpy(), cases["person"].to_numpy(), covariates), []
    for index, values in enumerate((cases["released"].to_numpy(float), *outcomes)):
        seen = ~np.isnan(values)
        own_cell, strata, persons, traits = (column[seen] for column in columns)
        # The draws only measure a covariance, so they belong to the method and not to the scenario's seed.
        parts.append(cell_means(values[seen], own_cell, strata, persons, traits, stream(0, "bail", "shared", index)))
    return [np.stack([x.reshape(*x.shape[:-1], 2, -1) for x in part], axis=-3) for part in zip(*parts, strict=True)]


def _judge_codes(cases: pd.DataFrame, judges: tuple[str, ...]) -> Ints:
    codes, names = pd.factorize(cases["judge"])
    return pd.Index(judges).get_indexer(names)[codes]


def _least_variance(cases: pd.DataFrame, cell: Ints, heard: Floats, outcomes: Floats) -> Floats:
    """Half of the plain variance. A judge with no misconduct among a few cases would otherwise have an
    error of zero, and take all the weight in the extrapolation."""
    release = np.bincount(cell, cases["released"].to_numpy(float)).reshape(heard.shape) / heard
    seen, group = ~np.isnan(outcomes[0]), cases["group"].to_numpy()
    counts = np.bincount(cell, seen).reshape(heard.shape)
    pooled = np.array([outcomes[:, seen & (group == g)].var(axis=1) for g in (0, 1)]).T
    misconduct = np.maximum(pooled, 1e-9)[:, :, None] / counts
    return np.concatenate([binomial_variance(release, release, heard)[:1], misconduct]) / 2


def _design(cases: pd.DataFrame, judges: tuple[str, ...], adjustment: Adjustment) -> sparse.csr_array:
    judge = _judge_codes(cases, judges)
    cells = dummies(cases["group"].to_numpy() * len(judges) + judge, 2 * len(judges))
    blocks = [cells]
    if adjustment.covariates is not None:
        covariates = adjustment.covariates.loc[cases.index].to_numpy(float)
        blocks.append(sparse.csr_array(_centred(covariates)))
    if adjustment.time_effects:
        owners = cells if adjustment.time_by_group else dummies(judge, len(judges))
        terms = _centred(_time_terms(cases["date"], adjustment.time_effects))
        blocks += [sparse.diags_array(term) @ owners for term in terms.T]
    if (width := sum(block.shape[1] for block in blocks)) > MAX_COLUMNS:
        problem = f"the regression would have {width:,} columns, and the limit is {MAX_COLUMNS:,}"
        raise InputError("the cases", problem, "Set data.columns.region, or use simpler judge_time_effects.")
    return sparse.hstack(blocks, format="csr")


def _centred(columns: Floats) -> Floats:
    """Demeaned, with constant columns exactly zero: their rounding error would pass for an intercept."""
    return (columns - columns.mean(axis=0)) * (np.ptp(columns, axis=0) > 0)


def _time_terms(dates: pd.Series, form: TimeForm) -> Floats:
    if form == "calendar":
        parts = [pd.get_dummies(part, drop_first=True) for part in (dates.dt.year, dates.dt.month)]
        return np.hstack(parts).astype(float)
    years = (dates.dt.year + dates.dt.month / 12).to_numpy(float)
    return (years - years.mean())[:, None] ** np.arange(1, 2 if form == "linear" else 3)
