"""Speed, agreement with published figures, and recovery for `kind: risk-tool`."""

import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import courtsim
from benchmarks.real_data import NO_DATA, data_folder
from benchmarks.timing import Rows, described
from courtsim.kinds.risk_tool.inputs import read_inputs
from courtsim.kinds.risk_tool.run import KEYS
from estimation.risk_tool.bayes.fit import Sampling, fit_bayes
from estimation.risk_tool.randomisation.spillover import spillover_test
from estimation.risk_tool.trial import Trial
from estimation.streams import stream
from scenarios.loading import load
from scenarios.risk_tool import RiskToolScenario
from scenarios.writing import write_scenario
from simulator.risk_tool.synthetic import COVARIATES, Design, synthetic_cases

_SYNTHETIC: dict[str, Any] = {
    "kind": "risk-tool",
    "outcomes": ["new_arrest"],
    "covariates": list(COVARIATES),
    "subgroups": {"women": {"male": 0}, "men": {"male": 1}},
}


def _dane_county() -> dict[str, Any] | None:
    """The paper's analysis."""
    if not (folder := data_folder("risk-tool")):
        return None
    cases = folder / "dane_county.csv"
    columns = {"treated": "Z", "decision": "D", "day": "HearingDate", "recommendation": "DMF"}
    return {
        "kind": "risk-tool",
        "data": {"cases": str(cases), "columns": columns},
        "outcomes": ["FTA", "NCA", "NVCA"],
        "covariates": list(pd.read_csv(cases, nrows=1).loc[:, "Sex":"Staff_ReleaseRecommendation"]),
        "subgroups": {
            "female": {"Sex": 0},
            "male": {"Sex": 1},
            "nonwhite_male": {"Sex": 1, "White": 0},
            "white_male": {"Sex": 1, "White": 1},
        },
        "fairness": [["female", "male"], ["nonwhite_male", "white_male"]],
        "methods": ["difference", "frequentist", "bayes", "spillover"],
        "bootstrap": 200,
    }


def _trial(source: dict[str, Any]) -> Trial:
    scenario = load(source)
    if not isinstance(scenario, RiskToolScenario):
        raise TypeError("this is not a risk-tool scenario")
    return read_inputs(scenario).trial


def _sampler_rate(trial: Trial, outcome: str, rho: float) -> str:
    """The clock covers the search for the mode, warm-up, sampling and every subgroup's effects."""
    start = time.process_time()
    with threadpool_limits(1):
        fit = fit_bayes(trial, outcome, rho, Sampling())
    seconds, mixing = time.process_time() - start, fit.effect_convergence
    bulk, tail = mixing.bulk_ess.min() / seconds, mixing.tail_ess.min() / seconds
    return f"{bulk:.0f} effective draws a CPU second (tails {tail:.0f}); {seconds:.1f} s in all"


def speed() -> Rows:
    scenario = _dane_county()
    name, trial = ("Dane County", _trial(scenario)) if scenario else ("Synthetic trial", _trial(_SYNTHETIC))
    fits = [*((outcome, 0.0) for outcome in trial.outcomes), (next(iter(trial.outcomes)), 0.3)]
    figures = [
        (f"{name}, {outcome}, ρ = {rho:g}: worst effect", _sampler_rate(trial, outcome, rho)) for outcome, rho in fits
    ]
    with tempfile.TemporaryDirectory() as folder:
        write_scenario(scenario or _SYNTHETIC, name, Path(folder) / "trial.yaml")
        return [*figures, (f"{name}: whole run on one core", described(Path(folder) / "trial.yaml", "--jobs", 1))]


def published() -> Rows:
    if (scenario := _dane_county()) is None:
        return NO_DATA
    result = courtsim.run(scenario, jobs=1)
    ours = result.results.astype({"stratum": float, "decision": float})
    reference = pd.read_csv(Path(scenario["data"]["cases"]).with_name("reference.csv"))
    both = reference.merge(ours, on=KEYS["results"], how="left", suffixes=("_r", ""))
    figures = []
    for method, rows in both.groupby("method"):
        gaps = (rows["estimate"] - rows["estimate_r"]).abs()
        gap = f"{(gaps / rows['se_r']).max(skipna=False):.3f} posterior SD"
        label = f"{method}: largest gap from {len(rows)} values computed in R"
        figures.append((label, gap if method == "bayes" else f"{gaps.max(skipna=False):.1e}"))
    nca = ours.query("method == 'bayes' and outcome == 'NCA'")
    cuts = result.estimates.query("outcome == 'NCA' and parameter == 'risk_cut'")
    shares = nca.query("metric == 'stratum_share' and subgroup == 'all'")
    gender = nca.query("subgroup == 'female vs male' and stratum == 0 and metric != 'fairness_effect'")
    for label, rows, expected in [
        ("Spillover p-value", ours.query("metric == 'p_value'"), "paper 0.71"),
        ("Its power at ω = 1", result.tables["power"].query("log_odds == 1"), "paper about 0.8"),
        ("NCA: δ", cuts, "reference about 0.71, 0.87, 1.28"),
        ("NCA: stratum shares", shares, "reference 0.697, 0.052, 0.106, 0.145"),
        ("NCA: gap between safe women and men, without and with the score", gender, "reference 0.064, 0.134"),
    ]:
        figures.append((label, f"{', '.join(f'{value:.3f}' for value in rows['estimate'])} ({expected})"))
    return figures


def _coverage(method: str, true_rho: float, assumed_rho: float, trials: int) -> str:
    """Of every effect in every stratum, for all cases, women and men."""
    keys = ["subgroup", "stratum", "decision"]
    settings: dict[str, Any] = {"methods": [method], "rho": [assumed_rho]}
    settings |= {"sampler": {"chains": 2, "warmup": 100, "draws": 200}, "synthetic": {"rho": true_rho}}
    errors, covered = [], []
    for seed in range(trials):
        effects = courtsim.run(_SYNTHETIC | settings, seed=seed, jobs=1).results.query("metric == 'apce'")
        found, truth = (effects[effects["method"] == name].set_index(keys) for name in (method, "truth"))
        errors.append(found["estimate"] - truth["estimate"])
        covered.append(truth["estimate"].between(found["ci_low"], found["ci_high"]).mean())
    bias, noise = np.mean(errors, axis=0), np.std(errors, axis=0, ddof=1) / np.sqrt(trials)
    worst = np.abs(bias).argmax()
    return (
        f"95% intervals cover {np.mean(covered):.1%} (± {100 * np.std(covered) / np.sqrt(trials):.1f}); "
        f"largest bias {bias[worst]:+.4f} (± {noise[worst]:.4f}); {trials} trials"
    )


def _drawn(design: str, seed: int) -> tuple[pd.DataFrame, dict[str, str]]:
    """A trial of about 2,000 cases whose arms, or whose cases, were drawn in this way, and the columns that say so."""
    cases, random = (
        synthetic_cases(Design(4000 if design == "sampled by outcome" else 2000), seed),
        stream(seed, design),
    )
    # Pairs, and a judge's cases, are alike in the decisions that they would get.
    alike = (cases["decision_control"] + random.normal(0, 1.5, len(cases))).rank().astype(int) - 1
    if design == "two sites":
        cases["site"], columns = cases["felony"], {"strata": "site"}
        cases["treated"] = 1 * (random.random(len(cases)) < 0.2 + 0.6 * cases["site"])
    elif design == "matched pairs":
        cases["pair"], columns = alike // 2, {"strata": "pair"}
        cases["treated"] = (alike + random.integers(2, size=len(cases))[cases["pair"]]) % 2
    elif design.endswith("judges"):
        judges, columns = int(design.split()[0]), {"cluster": "judge"}
        cases["judge"] = alike * judges // len(cases)
        cases["treated"] = random.permutation(judges)[cases["judge"]] % 2
    cases["decision"] = np.where(cases["treated"], cases["decision_treated"], cases["decision_control"])
    cases["new_arrest"] = 1 * (cases["new_arrest_stratum"] > cases["decision"])
    if design == "sampled by outcome":
        cases["weight"], columns = np.where(cases["new_arrest"], 1, 3), {"weight": "weight"}
        cases = cases[random.random(len(cases)) < 1 / cases["weight"]]
    return cases, columns


def _design_coverage(design: str, methods: list[str], trials: int) -> str:
    """Of the effects on each decision, overall or in each stratum, against those of half a million cases."""
    keys = ["metric", "stratum", "decision"]
    source: dict[str, Any] = _SYNTHETIC | {"subgroups": {}}
    large = courtsim.run(source | {"synthetic": {"cases": 500_000}, "methods": ["difference"]}, jobs=1).results
    truth = large.query("method == 'truth' and metric in ['apce', 'effect_on_decision']")[[*keys, "estimate"]]
    source |= {"methods": methods, "sampler": {"chains": 2, "warmup": 100, "draws": 200}}
    covered, alarms = [], 0
    for seed in range(trials):
        cases, columns = _drawn(design, seed)
        result = courtsim.run(source | {"data": {"cases": cases, "columns": columns}}, seed=seed, jobs=1)
        both = result.results.merge(truth, on=keys, suffixes=("", "_true"))
        covered.append(both["estimate_true"].between(both["ci_low"], both["ci_high"]).groupby(both["method"]).mean())
        alarms += result.tables["balance"]["out_of_balance"].any()
    shares = (f"{name} {rows.mean():.1%} (± {100 * rows.sem():.1f})" for name, rows in pd.DataFrame(covered).items())
    return f"95% intervals cover: {', '.join(shares)}; {alarms} of {trials} trials fail the balance check"


def _size(trial: Trial, assignments: int) -> str:
    """Decisions stay as they are while the arms are drawn afresh, so there is no spillover."""
    random, rejected = stream(1, "size"), 0
    for seed in range(assignments):
        redrawn = replace(trial, treated=random.integers(2, size=len(trial)))
        rejected += spillover_test(redrawn, 199, seed).p_value <= 0.05
    share = rejected / assignments
    return f"{share:.1%} (± {100 * np.sqrt(share * (1 - share) / assignments):.1f}) of {assignments:,} trials"


def recovery() -> Rows:
    figures = [
        ("Bayesian effects, ρ = 0", _coverage("bayes", 0, 0, 100)),
        ("Bayesian effects, ρ = 0.3", _coverage("bayes", 0.3, 0.3, 100)),
        ("Bayesian effects, ρ = 0.3 wrongly taken as 0", _coverage("bayes", 0.3, 0, 40)),
        ("Hájek effects, ρ = 0", _coverage("frequentist", 0, 0, 100)),
    ]
    for design in ("two sites", "matched pairs", "40 judges", "10 judges", "sampled by outcome"):
        methods = ["difference", "frequentist", *["bayes"] * (design == "two sites")]
        figures.append((design.capitalize(), _design_coverage(design, methods, 200)))
    label = "Spillover test rejects at 5%"
    figures.append((f"{label}, synthetic days", _size(_trial(_SYNTHETIC | {"methods": ["spillover"]}), 4000)))
    scenario = _dane_county()
    return figures + ([(f"{label}, Dane County's days", _size(_trial(scenario), 4000))] if scenario else NO_DATA)
