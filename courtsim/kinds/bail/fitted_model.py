"""The fitted hierarchical model, in sentences and tables."""

import numpy as np
import pandas as pd

from courtsim.kinds.bail.figures import Lookup, add_results
from courtsim.kinds.bail.study import MAIN, Study
from courtsim.result import Exhibit, Result
from courtsim.style import number
from estimation.bail.hierarchy.minimum_distance import MATCHED, ModelFit
from estimation.bail.hierarchy.model import PARAMETERS, BailModel
from estimation.bail.impact.analysis import Estimates
from estimation.bail.impact.resampling import Draw, Figure
from estimation.bail.rates import JudgeRates
from estimation.streams import stream
from simulator.bail import NEW_YORK
from simulator.bail.replications import measure, typical_shocks

_MISFIT = 3
_VAGUE_RISK_SE = 0.05
# Any parameter this uncertain is as good as unknown: a correlation spans only 2.
_VAGUE_SE = 1
_ILL_CONDITIONED = 1e4


def report(result: Result, study: Study) -> BailModel | None:
    """Add the fit to the result. Returns the model if it can be relied on for simulation."""
    if not study.fit:
        return None
    fit, rates = study.fit, study.parts[MAIN].statistics.rates
    doubts = _doubts(fit, rates, study.source.names)
    if study.usable_fit or not fit.matches:  # any other failure is already explained
        result.warnings += doubts
    result.tables["fit_check"] = fit.fit_check(study.labels)
    result.exhibits.append(_fit_exhibit(fit, study.source.names))
    if not study.usable_fit:
        return None

    statistics = study.parts[MAIN].statistics
    limits = statistics.risk_bounds(Draw(rates.values), statistics.lenient_rates)
    if not all(limit.holds(np.array([risk])) for limit, risk in zip(limits, fit.population.mean_risk, strict=True)):
        result.warnings.append(
            "The model's mean risk lies outside the logical bounds, though by no more than its sampling error."
        )
    result.tables["estimates"] = fit.tidy(study.labels)
    text = fit.tidy(study.source.names)
    text = text.assign(estimate=text["estimate"].map(number), se=text["se"].map(number))
    text = text.set_axis(["Parameter", "Group", "Estimate", "Standard error"], axis=1)
    result.exhibits.append(Exhibit("model", f"The {fit.specification} model's parameters", text, terminal=False))
    rows = _implications(study, fit, float(rates.shares[0])).tidy(study.labels)
    add_results(result, rows.assign(policy="observed", variant=MAIN))
    result.findings.append(_finding(study, fit, Lookup(rows)))
    result.notes.append(
        f"The model was fitted by simulated minimum distance; {len(fit.solutions)} of {fit.starts} starts "
        "fitted as well as the best."
    )
    # Rates of unknown precision say nothing of caseloads, so simulated estimates get New York's.
    cases = (
        rates.effective_cases
        if rates.errors
        else np.outer(rates.shares, np.full(len(rates.judges), _new_york_caseload()))
    )
    first, second = (tuple(group) for group in cases.tolist())
    share = float(rates.shares[0])
    return BailModel(
        study.scenario.name,
        study.labels,
        share,
        fit.specification,
        fit.population,
        (first, second),
        tuple(map(tuple, fit.covariance.tolist())),
        result.synthetic,
        tuple(doubts),
    )


def _new_york_caseload() -> float:
    return sum(group[0] for group in NEW_YORK["nyc-baseline"].cases)


def _implications(study: Study, fit: ModelFit, first_share: float) -> Estimates:
    """Table 4: the mean and spread of marginal risk, bias and signal quality among all such judges."""
    rng = stream(study.scenario.seed, "bail", "implications")
    shocks = typical_shocks(4096, study.scenario.seed)
    point, *draws = (
        measure(p.judges(shocks), first_share) for p in [fit.population, *fit.draw(rng, study.scenario.bootstrap)]
    )
    figures = {
        ("model", *key): Figure(np.asarray(value), np.array([draw[key] for draw in draws]))
        for key, value in point.items()
        if key[0].startswith(("bias", "marginal_risk", "signal_quality"))
    }
    return Estimates(figures, {}, study.main.cases)


def _finding(study: Study, fit: ModelFit, figures: Lookup) -> str:
    first, second = study.source.names
    quality = [figures.cell("model", "signal_quality", label) for label in study.labels]
    caveat = (
        ""
        if fit.specification == "full"
        else " The bias figure rests on signal quality being unrelated to a judge's threshold (β = 0); "
        "`specification: full` drops that assumption."
    )
    return (
        f"In the {fit.specification} model, bias is {figures.points('model', 'bias')}: the risk of the "
        f"{first} defendant whom the average judge only just releases, minus that of the {second} one. "
        f"Signal quality is {quality[0]} for {first} and {quality[1]} for {second} defendants.{caveat}"
    )


def _doubts(fit: ModelFit, rates: JudgeRates, names: tuple[str, str]) -> list[str]:
    if not fit.matches:
        return [
            f"The {fit.specification} model fails and is not used: no parameters reproduce the judges' "
            f"rates. The closest miss by {fit.distance:.1f} standard errors."
        ]
    doubts = []
    if not fit.converged:
        doubts.append("The model's fit did not converge. Try more `starts`, or a simpler specification.")
    se = np.sqrt(np.diag(fit.covariance))
    risk_se = se[:2]
    if np.ptp(fit.solutions, axis=0).max() > max(0.01, risk_se.max()):
        doubts.append("The model is not identified: different starts fit equally well with different mean risks.")
    elif risk_se.max() > _VAGUE_RISK_SE or se.max() > _VAGUE_SE or fit.condition > _ILL_CONDITIONED:
        doubts.append("The model is only weakly identified by these judges, so even its intervals are rough.")
    if fit.at_limit.any():
        limited = dict.fromkeys(name for (name, _), stuck in zip(PARAMETERS, fit.at_limit, strict=True) if stuck)
        doubts.append(
            f"The model's fit lies on the edge of its range for {', '.join(limited)}, which has no standard error."
        )
    elif fit.distance > 5 * MATCHED:
        doubts.append(f"The model misses the moments that it targets by {fit.distance:.1f} standard errors.")
    table = fit.fit_check(names)
    if len(missed := table[table["z"].abs() > _MISFIT]):
        moments = ", ".join(f"{row.moment} ({row.group}, z = {row.z:.1f})" for row in missed.itertuples())
        doubts.append(f"The {fit.specification} model does not reproduce {moments}, so it may be the wrong model.")
    if not rates.errors:
        doubts.append(
            "The model took the judges' rates as exact, so any noise in them passes for differences "
            "between judges. Its simulations assume New York's caseloads unless cases_per_judge is set."
        )
    return doubts


def _fit_exhibit(fit: ModelFit, names: tuple[str, str]) -> Exhibit:
    table = fit.fit_check(names)
    text = pd.DataFrame(
        {
            "Moment": table["moment"],
            "Group": table["group"],
            "Targeted": table["targeted"].map({True: "yes", False: "no"}),
            "Observed": [number(value, 4) for value in table["observed"]],
            "Simulated": [number(value, 4) for value in table["simulated"]],
            "z": [number(value, 1) for value in table["z"]],
        }
    )
    return Exhibit("fit-check", "The model's fit", text, "Moments that were not targeted test the model.", False)
