"""Reasons to doubt a figure, as warnings."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from casefiles.errors import listing
from courtsim.kinds.risk_tool.inputs import Inputs
from courtsim.kinds.risk_tool.run import Analysis
from courtsim.reports.risk_tool.labels import impossible_shares, where
from courtsim.style import number, with_interval
from estimation.risk_tool.bayes.convergence import MAX_RHAT, MIN_EFFECTIVE_DRAWS
from estimation.risk_tool.confounding import MOST_IMPOSSIBLE
from estimation.risk_tool.frequentist.weighting import OutcomeFit
from estimation.risk_tool.randomisation.spillover import NotTestable
from estimation.risk_tool.trial import ARMS, EVERYONE, Trial, distinct

_FEW_EVENTS = 5
_FAILED_RESAMPLES = 0.05
_FEW_CLUSTERS = 30
_RESAMPLED = {"frequentist", "random-effects", "binary"}
_MODEL_METHODS = {*_RESAMPLED, "bayes"}


def of_arms(inputs: Inputs) -> Iterator[str]:
    remedy = (
        "If the arms were drawn within groups such as sites, name these in data.columns.strata; if whole judges or "
        "days were assigned, in data.columns.cluster."
    )
    if len(unlike := inputs.checks.balance.query("out_of_balance == 1").sort_values("p_value")):
        means = (
            f"{row.term} ({number(row.mean_control, 2)} without the score, {number(row.mean_treated, 2)} with it)"
            for row in unlike.itertuples()
        )
        yield f"The arms are out of balance in {listing(means, 4)}, which may pass for an effect. {remedy}"
    if inputs.checks.uneven:
        yield (
            f"The share of treated cases varies with {listing(map(repr, inputs.checks.uneven))} by more than chance "
            f"allows. If cases were not randomised one by one, effects, intervals and tests may be wrong. {remedy}"
        )


def of_inputs(inputs: Inputs) -> list[str]:
    """What can be seen before any fit."""
    scenario, trial, decisions = inputs.scenario, inputs.trial, inputs.decisions
    doubts = inputs.warnings + [doubt for name in trial.subgroups for doubt in _thin_cells(trial, name, decisions)]
    if not trial.covariate_names and _MODEL_METHODS & set(scenario.methods):
        doubts.append(
            "With no covariates, the strata rest on judges deciding without regard to risk, and unless rho is set "
            "every stratum has the same effect. List in covariates what the judge knew."
        )
    if "binary" in scenario.methods and trial.levels > 2:
        doubts.append(
            f"The binary method counts decisions {listing(decisions[1:])} as one. Its preventable and risky "
            "strata assume that these prevent the outcome equally well."
        )
    if "bayes" in scenario.methods and (unseen := inputs.unmodelled):
        doubts.append(
            f"The Bayesian model cannot see who is in {listing(map(repr, unseen))}, so it misses any effect "
            "or unfairness that is particular to them. Its figures for them are in the CSV files but not "
            "in the report. Add the columns that define them to covariates."
        )
    if "bayes" not in scenario.methods and (scenario.xi or any(scenario.rho)):
        doubts.append("rho and xi are not used, because methods does not list bayes.")
    if scenario.fairness and (_MODEL_METHODS - {"binary"}).isdisjoint(scenario.methods):
        doubts.append("fairness is not used, because methods lists none of bayes, frequentist, random-effects.")
    few = [f"{name} ({count:.0f})" for name, count in inputs.checks.freedom.items() if count < _FEW_CLUSTERS]
    if few and scenario.bootstrap and _RESAMPLED & set(scenario.methods):
        doubts.append(
            f"The trial's design leaves few degrees of freedom in {listing(few)}, so the bootstrap's intervals are "
            "too narrow there. Those of the difference method allow for this."
        )
    return doubts


def _thin_cells(trial: Trial, name: str, decisions: list[str]) -> list[str]:
    counts, members = trial.counts(name), trial.subgroups[name]
    place = "Over all cases" if name == EVERYONE else f"In subgroup '{name}'"
    if (sizes := counts.sum(axis=1)).min() < 2:
        return [
            f"{place}, the {ARMS[sizes.argmin()]} arm has fewer than two cases. The arms cannot be compared "
            "there, and any Bayesian figure is an extrapolation."
        ]
    doubts = [
        f"{place}, no {ARMS[arm]} case has the decision '{decisions[level]}', so figures for it are unreliable."
        for arm, level in np.argwhere(counts == 0)
    ]
    if trial.cluster is not None and distinct(trial.cluster[members], trial.treated[members]).min() < 2:
        doubts.append(f"{place}, one arm has a single cluster, so the arms cannot be compared there.")
    for outcome, values in trial.outcomes.items():
        control, treated = events = np.bincount(trial.treated[members], values[members]).astype(int)
        if np.minimum(events, sizes - events).min() < _FEW_EVENTS:
            doubts.append(
                f"{place}, {outcome} occurs in {control:,} of {sizes[0]:,} control and {treated:,} of "
                f"{sizes[1]:,} treated cases: too little variation for a reliable interval."
            )
    return doubts


def of_fits(analysis: Analysis, lead: str | None) -> Iterator[str]:
    """Faults in a method other than the `lead` are named in one warning, and `asides` says where they lie."""
    fits = analysis.fits
    yield from _squeezed(analysis.tables["results"])
    for _, worst in analysis.tables.get("diagnostics", pd.DataFrame()).iterrows():
        outcome, rho = worst[["outcome", "rho"]]
        yield from _sampler(_bayes_fit(outcome, rho), worst, fits.prior_led[outcome, rho])
    for method, faults in _faults(analysis).items():
        if method == lead:
            yield from faults.values()
        else:
            kinds = "; ".join(faults)
            yield f"The {method} method, which the answer does not use, has faults: {kinds}. The notes say where."
    for (outcome, xi), impossible in fits.impossible.items():
        if len(withheld := np.flatnonzero(impossible > MOST_IMPOSSIBLE)):
            shares = impossible_shares(outcome, xi, impossible, withheld)
            yield f"{shares}, so those figures are left blank. Try a xi nearer 1."
    if isinstance(analysis.spillover, NotTestable):
        yield f"The spillover test was not run: {analysis.spillover}."
    if analysis.power and not analysis.power.converged:
        yield "The ordinal logit behind the spillover test's power did not converge."


def asides(analysis: Analysis, lead: str | None) -> list[str]:
    return [text for method, faults in _faults(analysis).items() if method != lead for text in faults.values()]


def _faults(analysis: Analysis) -> dict[str, dict[str, str]]:
    """For each weighting method, each kind of fault in a few words, and in a sentence that gives its places."""
    found = defaultdict(list)
    for (outcome, method), probits in analysis.fits.probits.items():
        for fault, places in _probit_faults(probits, analysis.inputs).items():
            found[method, fault].append(f"{listing(places)} for {outcome}")
    faults: dict[str, dict[str, str]] = defaultdict(dict)
    for (method, fault), places in found.items():
        faults[method][fault.partition(" in {}")[0]] = f"The {method} method: {fault.format('; '.join(places))}."
    return faults


def _bayes_fit(outcome: str, rho: float) -> str:
    return f"The Bayesian model of {outcome}" + (f", with rho set to {rho:g}" if rho else "")


def _squeezed(results: pd.DataFrame) -> Iterator[str]:
    for _, row in where(results, {"metric": "stratum_share_unordered"}).query("estimate < 0").iterrows():
        share = with_interval(row["estimate"], row["ci_low"], row["ci_high"])
        consequence = (
            "That distorts the other strata too. This one is in results.csv but not in the report"
            if row["ci_high"] < 0
            else "That could be chance, but the stratum's figures rest on the model and not on the data"
        )
        yield (
            f"{_bayes_fit(row['outcome'], row['rho'])}: the data imply a negative share for stratum "
            f"{row['stratum']}, {share}, as a harsher decision goes with more of the outcome, and the model squeezes "
            f"it toward 0. {consequence}. Add covariates, raise rho, or merge decisions."
        )


def _probit_faults(fits: Mapping[str, OutcomeFit], inputs: Inputs) -> dict[str, list[str]]:
    """The subgroups that have each kind of fault, whose words leave a place for them."""
    faults, resamples = defaultdict(list), inputs.scenario.bootstrap
    for name in inputs.trial.subgroups:
        fit = fits.get(name)
        if fit is None or not fit.converged:
            cause = "an arm is empty or the outcome never varies" if fit is None else "the fit did not converge"
            faults[f"{cause} in {{}}, so there are no figures"].append(name)
            continue
        if fit.separating:
            fault = "the outcome is perfectly predicted (separation) in {}, so the strata there are unreliable"
            faults[fault].append(f"{name} (by {listing(fit.separating)})")
        if fit.confounded:
            fault = "a covariate cannot be told from the decision in {}, so the strata there are not identified"
            faults[fault].append(f"{name} ({listing(fit.confounded)})")
        for stratum in np.flatnonzero(fit.shares < 0):
            fault = (
                "a stratum's share is negative in {}, as a harsher decision goes with more of the outcome. "
                "Its effects mean nothing: they are in results.csv but not in the report"
            )
            faults[fault].append(f"{name} (stratum {stratum}: {number(fit.shares[stratum], 4)})")
        if len(fit.empty):
            fault = "a stratum is empty or not identified in {}, and has no effects"
            faults[fault].append(f"{name} (stratum {listing(fit.empty)})")
        if fit.failed > _FAILED_RESAMPLES * resamples:
            fault = "some resamples gave no figure in {}; the intervals use the rest and may be too narrow"
            faults[fault].append(f"{name} ({fit.failed} of {resamples})")
    return faults


def _sampler(label: str, worst: pd.Series, prior_led: list[tuple[str, str]]) -> list[str]:
    doubts = []
    effective = min(worst["min_bulk_ess"], worst["min_tail_ess"])
    if not (worst["max_rhat"] <= MAX_RHAT and effective >= MIN_EFFECTIVE_DRAWS):
        doubts.append(
            f"{label}: the sampler has not converged. R-hat reaches {number(worst['max_rhat'])} (it should "
            f"be at most {MAX_RHAT}) and the fewest effective draws are {number(effective, 0)} (at least "
            f"{MIN_EFFECTIVE_DRAWS}). Raise sampler.draws and sampler.warmup."
        )
    if worst["divergences"] > 0.005 * worst["draws"]:
        doubts.append(
            f"{label}: {worst['divergences']:,} of {worst['draws']:,} trajectories diverged, so the sampler may "
            "have missed part of the posterior. Remove covariates that separate, or bring rho nearer 0."
        )
    if prior_led:
        names = listing((f"{name} ({term})" for name, term in prior_led), 5)
        doubts.append(
            f"{label}: the prior, not the data, limits {names}. A covariate or decision may predict "
            "perfectly (separation), or a covariate may need centring or rescaling."
        )
    return doubts
