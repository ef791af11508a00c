"""Reasons to doubt a figure, as warnings."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from casefiles.errors import listing
from courtsim.kinds.risk_tool.inputs import Inputs
from courtsim.kinds.risk_tool.run import Analysis
from courtsim.style import number
from estimation.arrays import Floats
from estimation.risk_tool.bayes.convergence import MAX_RHAT, MIN_EFFECTIVE_DRAWS
from estimation.risk_tool.confounding import MOST_IMPOSSIBLE
from estimation.risk_tool.frequentist.weighting import OutcomeFit
from estimation.risk_tool.randomisation.spillover import NotTestable
from estimation.risk_tool.trial import ARMS, EVERYONE, Trial

_FEW_EVENTS = 5
_FAILED_RESAMPLES = 0.05
_MODEL_METHODS = {"frequentist", "random-effects", "binary", "bayes"}


def of_inputs(inputs: Inputs) -> list[str]:
    """What can be seen before any fit."""
    scenario, trial, decisions = inputs.scenario, inputs.trial, inputs.decisions
    doubts = inputs.warnings + [doubt for name in trial.subgroups for doubt in _thin_cells(trial, name, decisions)]
    if not trial.covariate_names and _MODEL_METHODS & set(scenario.methods):
        doubts.append(
            "With no covariates, the strata rest on judges deciding without regard to risk, and at ρ = 0 "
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
    if inputs.arms_cluster_by_day:
        doubts.append(
            "The share of treated cases differs between hearing days by more than chance allows. If cases "
            "were not randomised one by one, the intervals are too narrow and the spillover test is not "
            "valid."
        )
    return doubts


def _thin_cells(trial: Trial, name: str, decisions: list[str]) -> list[str]:
    counts, members = trial.counts(name), trial.subgroups[name]
    where = "Over all cases" if name == EVERYONE else f"In subgroup '{name}'"
    if (sizes := counts.sum(axis=1)).min() < 2:
        return [
            f"{where}, the {ARMS[sizes.argmin()]} arm has fewer than two cases. The arms cannot be compared "
            "there, and any Bayesian figure is an extrapolation."
        ]
    doubts = [
        f"{where}, no {ARMS[arm]} case has the decision '{decisions[level]}', so figures for it are unreliable."
        for arm, level in np.argwhere(counts == 0)
    ]
    for outcome, values in trial.outcomes.items():
        control, treated = events = np.bincount(trial.treated[members], values[members]).astype(int)
        if np.minimum(events, sizes - events).min() < _FEW_EVENTS:
            doubts.append(
                f"{where}, {outcome} occurs in {control:,} of {sizes[0]:,} control and {treated:,} of "
                f"{sizes[1]:,} treated cases: too little variation for a reliable interval."
            )
    return doubts


def of_fits(analysis: Analysis) -> Iterator[str]:
    fits = analysis.fits
    for (outcome, method), probits in fits.probits.items():
        yield from _weighting(f"{outcome}, {method}", probits, analysis.inputs)
    for _, worst in analysis.tables.get("diagnostics", pd.DataFrame()).iterrows():
        outcome, rho = worst[["outcome", "rho"]]
        yield from _sampler(f"{outcome}, bayes at ρ = {rho:g}", worst, fits.prior_led[outcome, rho])
    for (outcome, xi), impossible in fits.impossible.items():
        yield from _confounding(f"{outcome} at ξ = {xi:g}", impossible)
    if isinstance(analysis.spillover, NotTestable):
        yield f"The spillover test was not run: {analysis.spillover}."
    if analysis.power and not analysis.power.converged:
        yield "The ordinal logit behind the spillover test's power did not converge."


def _weighting(label: str, fits: Mapping[str, OutcomeFit], inputs: Inputs) -> list[str]:
    """One warning for each kind of fault, which lists the subgroups that have it."""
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
    return [f"{label}: {fault.format(listing(places))}." for fault, places in faults.items()]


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


def _confounding(label: str, impossible: Floats) -> list[str]:
    def shares(strata: np.ndarray) -> str:
        return listing(f"{stratum} ({impossible[stratum]:.1%} of cases)" for stratum in strata)

    doubts, opening = [], f"{label}: this implies probabilities outside [0, 1] in stratum"
    if len(withheld := np.flatnonzero(impossible > MOST_IMPOSSIBLE)):
        doubts.append(f"{opening} {shares(withheld)}, so those figures are left blank. Try a xi nearer 1.")
    if len(capped := np.flatnonzero((impossible <= MOST_IMPOSSIBLE) & (impossible >= 0.0005))):
        doubts.append(f"{opening} {shares(capped)}; they were capped.")
    return doubts
