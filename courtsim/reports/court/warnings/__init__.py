"""Reasons to doubt a court's figures."""

from collections.abc import Callable

from casefiles.errors import InputError, listing
from courtsim.kinds.court.calibrate import COST, WINDOW, Calibrated
from courtsim.kinds.court.run import Run, refits_for
from courtsim.kinds.court.study import Study
from courtsim.kinds.court.validate import Validation
from courtsim.reports.court.labels import pace_of
from courtsim.reports.court.warnings.fit import doubts, of_shopping
from estimation.intervals import LEVEL, Z
from scenarios.court import CourtScenario, PolicyKeys
from simulator.court.pace import ASSUMED_PLEAS_PER_TRIAL, ServiceRates, service_rates
from simulator.court.parameters import Policy
from simulator.court.seating.rotation import RULES
from simulator.court.studies.replications import Experiment
from simulator.court.studies.stability import Stability

_FEW_DRAWS, _FEW_PLACEBOS = 30, 19
_FEW_UNSENTENCED = 0.01


def of_study(study: Study) -> list[str]:
    found, experiment = list(study.warnings), study.experiment
    policies = [plan.policy for plan in experiment.plans.values()]
    imposed = any(p.shopping and (p.shopping_strength or p.shopping_rule == "best-offer") for p in policies)
    varied = len({policy.shopping_keys for policy in policies}) > 1
    for name, (scenario, keys) in study.arms.items():
        model, settings = study.sources[name]
        choice, rates = model.shopping(settings.window_weeks), service_rates(model, settings.service_rates)
        # A court with no shopping needs no warning, unless the scenario gives it some or asks about it.
        if varied or choice.obstacle or (imposed and not choice.shown):
            found += of_shopping(model, choice, imposed)
        found += [*model.docket.warnings, *doubts(model, ["trials", *experiment.models, str(rates.source)])]
        found += [*of_keys(scenario, keys), *_pace(rates, keys)]
    return list(dict.fromkeys(found))


def of_keys(scenario: CourtScenario, *policies: PolicyKeys) -> list[str]:
    found = _unused_keys(scenario)
    if any(keys.pretrial and not keys.pretrial.model for keys in policies):
        found.append(
            "Bail judges are drawn from New York City's estimates. That this court's bail judges decide as New York's "
            "do is an assumption, which the records cannot check."
        )
    return found


def of_run(run: Run) -> list[str]:
    found = [*_testing(run), *of_study(run.study), *_unsentenced(run), *_stability(run.study.experiment, run.stability)]
    return found + of_replications(run.study.scenario, run.shortfall, run.overruled, run.leader)


def of_replications(
    scenario: CourtScenario, shortfall: dict[str, float], overruled: dict[str, list[str]], leader: str
) -> list[str]:
    found = []
    if scenario.precision and shortfall:
        goals = scenario.precision.half_widths
        misses = listing(f"{name} ±{half:.3g} against ±{goals[name]:g}" for name, half in shortfall.items())
        budget = scenario.precision.max_replications
        found.append(f"The budget of {budget:,} replications ran out before the stated precision: {misses}.")
    return found + [
        f"To pair the runs, '{label}' takes its {listing(keys)} from '{leader}'." for label, keys in overruled.items()
    ]


def of_validation(outcome: Validation) -> list[str]:
    study, early = outcome.study, outcome.early
    found = [*_missed_shopping(outcome), *of_study(study), *_stability(study.experiment, outcome.stability)]
    if isinstance(early, InputError):
        return [
            *found,
            f"The first half of the records cannot be fitted alone, so nothing is held out: {early.problem}.",
        ]
    used = [
        "trials",
        *study.experiment.models,
        str(service_rates(early, study.sources["observed"][1].service_rates).source),
    ]
    known = doubts(study.model)
    return found + [f"In the fit to the first half: {text}" for text in doubts(early, used) if text not in known]


def _missed_shopping(outcome: Validation) -> list[str]:
    rows = outcome.samples[""].statewide.query("model == 'judge-effects' and metric == 'shopping_elasticity'")
    return [
        f"The model shows {'less' if made > real else 'more'} sorting of cases to mild judges than the records do: an "
        f"elasticity of {made:.2f} against {real:.2f}. Effects that work through shopping may be "
        f"{'understated' if made > real else 'overstated'}. `courtsim calibrate` tries other windows."
        for real, se, made in rows[["observed", "observed_se", "simulated"]].to_numpy()
        if abs(made - real) > Z * se and outcome.study.shopping.shown
    ]


def of_calibration(outcome: Calibrated) -> list[str]:
    found, warnings = outcome.found, of_study(outcome.study)
    fitting, windows, costs = found.fitting, found.grid[WINDOW].tolist(), found.grid[COST].tolist()
    if found.stakes_set_aside:
        warnings.append(
            "In the records, graver cases go to harsher judges. That happens where light cases do the shopping, "
            "which best offers cannot reproduce, so the fit ignores it and says little of the delay cost. Prefer "
            "shopping.rule: estimated."
        )
    if found.p_value < 1 - LEVEL:
        warnings.append(
            f"Even the best setting does not match the moments used (p = {found.p_value:.2g}). The model of "
            "shopping leaves something out, so read the settings as the least wrong, not as measurements."
        )
    ends = [
        (WINDOW, windows[-1]),
        (COST, costs[-1]),
        *([(WINDOW, windows[0])] if windows[0] > 1 else []),
        *([(COST, costs[0])] if costs[0] else []),
    ]
    if edges := sorted({name for name, end in ends if (fitting[name] == end).any()}):
        warnings.append(
            f"Settings at the edge of the grid fit, so {' and '.join(edges)} may not be identified. The calibrate key "
            "widens the grid."
        )
    return warnings


def _unused_keys(scenario: CourtScenario) -> list[str]:
    """Keys that were set and that no policy reads."""
    ruleless = ("observed", "file", "home", "circuit", "statewide")
    uses: dict[tuple[str, str], Callable[[PolicyKeys], bool]] = {
        ("rotation", "file"): lambda keys: keys.rotation.policy == "file",
        ("rotation", "term_weeks"): lambda keys: keys.rotation.policy in RULES,
        ("rotation", "home_probability"): lambda keys: keys.rotation.policy not in ruleless,
        ("shopping", "strength"): lambda keys: "estimated" in _rules(scenario, keys),
        ("shopping", "impatience_per_week"): lambda keys: "estimated" in _rules(scenario, keys),
        ("shopping", COST): lambda keys: "best-offer" in _rules(scenario, keys),
    }
    policies = scenario.resolved_policies.values()
    return [
        f"{block}.{key} is set, but no policy here has a {block}.{'rule' if block == 'shopping' else 'policy'} that "
        "uses it."
        for (block, key), used_by in uses.items()
        if (setting := [keys for keys in policies if key in getattr(keys, block).model_fields_set])
        and not any(map(used_by, setting))
    ]


def _rules(scenario: CourtScenario, keys: PolicyKeys) -> list[str]:
    return [Policy(shopping_rule=keys.shopping.rule).rule_under(model) for model in scenario.sentencing_models]


def _stability(experiment: Experiment, checks: list[Stability]) -> list[str]:
    warnings = []
    for policy in experiment.plans:
        unstable = [check for check in checks if check.policy == policy and check.growing]
        growth = {county: rate for check in unstable for county, rate in check.growing.items()}
        if growth:
            counties = listing(
                f"{county} (about {growth[county]:,.0f} cases a year)"
                for county in sorted(growth, key=lambda county: -growth[county])
            )
            warnings.append(
                f"Under '{policy}' ({listing(check.model for check in unstable)}) the backlog is not stable: it keeps "
                f"growing in {counties}. Its pending counts depend on how long the run is, and its mean wait is too "
                "low, because the longest waits have not ended."
            )
    if short := [check for check in checks if check.warmup_too_short]:
        warnings.append(
            f"The warm-up of {experiment.span.warmup} weeks is too short for "
            f"{listing(dict.fromkeys(check.policy for check in short))}: the pending caseload reaches only "
            f"{min(check.warmed for check in short):.0%} of its settled level, so waits are understated. Raise "
            "warmup_weeks."
        )
    return warnings


def _testing(run: Run) -> list[str]:
    compared = len(run.study.experiment.plans) > 1
    (draws, placebos), found = refits_for(run.study.scenario, compared), []
    for name, asked, done, few in (
        ("parameter draws", draws, run.uncertainty.draws if run.uncertainty else 0, _FEW_DRAWS),
        ("placebos", placebos, run.placebos, _FEW_PLACEBOS),
    ):
        if done < asked:
            found.append(
                f"{asked - done:,} of {asked:,} {name} could not be fitted, so effects are tested less surely."
            )
        if 0 < asked < few:
            found.append(f"{asked} {name} test an effect only roughly. Use {few} or more to publish.")
    if compared and not run.uncertainty:
        found.append(
            "No effect is tested: intervals leave out estimation error, which is usually most of the uncertainty. "
            "Use two replications or more, and leave parameter_draws at its default."
        )
    return found


def _unsentenced(run: Run) -> list[str]:
    counts = (
        run.tables["results"]
        .query("group == 'all'")
        .pivot(index=["policy", "model"], columns="metric", values="estimate")
    )
    shares = (counts["unsentenced"] / counts["arrivals"]).groupby("policy", sort=False).max()
    if worst := [f"'{name}' ({share:.0%})" for name, share in shares.items() if share > _FEW_UNSENTENCED]:
        return [
            f"Sentence figures miss the cases still open {run.study.experiment.span.follow_up} weeks after the end, "
            f"under {listing(worst)}. Raise follow_up_weeks."
        ]
    return []


def _pace(rates: ServiceRates, keys: PolicyKeys) -> list[str]:
    if rates.source == "assumed":
        return [
            f"No service rates are identified, so waits and backlogs rest on an assumed {pace_of(rates)}: a trial as "
            f"long as {ASSUMED_PLEAS_PER_TRIAL} pleas, and a third of court days idle, as in South Carolina. Set "
            "service_rates to {plea_days: ..., trial_days: ...} if you know better."
        ]
    if not isinstance(keys.service_rates, str) and keys.peak_utilisation:
        return ["peak_utilisation is set, so busy counties work faster than the service_rates that you gave."]
    return []
