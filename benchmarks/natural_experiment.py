"""Speed, published figures and interval coverage of the natural-experiment analysis."""

import time
from collections import Counter, defaultdict
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import courtsim
from benchmarks.real_data import NO_DATA, data_folder
from benchmarks.timing import Rows
from courtsim.kinds import Job
from courtsim.kinds.natural_experiment.run import run
from courtsim.kinds.natural_experiment.study import Study, open_study
from estimation.natural_experiment.inference import Discrimination, estimate_discrimination
from estimation.streams import stream
from scenarios.natural_experiment import NaturalExperimentScenario
from simulator.natural_experiment.prosecution import Office, prosecutions

ASSUMPTIONS = ["monotone", "sign", "worst-case", "linear"]
_BASE = {"kind": "natural-experiment", "groups": ["white", "minority"], "assumptions": ASSUMPTIONS}
_MAIN = ["mean_outcome", "discrimination"]
_JTPA = {
    "monotone": ".8360 to .8966; .6049 to .8899; .0092 to .0122; -.1319 to -.0431",
    "worst-case": ".5257 to .8966; .6049 to .9257; .0087 to .0204; -.1350 to .1234",
    "linear": ".8505; .8494; .0112; -.0501",
}
_FAINT = "a faint step to compliers, then a large one"
# Outcome if treated of always-takers, compliers and never-takers, by group; and the assumption tried.
_HARD = {
    "truth on the worst-case bound": ([[0.3, 0.4, 0.0], [0.4, 0.5, 1.0]], "worst-case"),
    "truth on the monotone bound": ([[0.3, 0.5, 0.5], [0.4, 0.6, 0.6]], "monotone"),
    "no selection at all": ([[0.3, 0.3, 0.3], [0.5, 0.5, 0.5]], "monotone"),
    _FAINT: ([[0.3, 0.31, 0.9], [0.5, 0.51, 0.9]], "monotone"),
}
_HARD_SHARES = np.array([[0.6, 0.25, 0.15], [0.45, 0.3, 0.25]])


def _study(**keys: Any) -> Study:
    return open_study(NaturalExperimentScenario.model_validate(_BASE | keys))


def _results(study: Study, draws: int, seed: int = 1) -> pd.DataFrame:
    """The means and the gaps alone, to save the time of the other intervals."""
    found = estimate_discrimination(study.experiment, study.question, draws, seed)
    kept = [index for index, key in enumerate(found.keys) if key.metric in _MAIN]
    keys = tuple(found.keys[index] for index in kept)
    return Discrimination(study.labels, keys, found.bounds[kept], found.draws[:, kept]).tidy()


def speed() -> Rows:
    """The whole call, from a data frame to every table, under all four assumptions."""
    size, rng = 200_000, stream(1, "speed")
    extra = {"weight": rng.uniform(0.5, 2, size), "cluster": rng.integers(size // 4, size=size)}
    runs: dict[str, tuple[Office, dict[str, str], dict[str, Any]]] = {
        "iv": (Office("iv", size), {}, {}),
        "iv, a different weight on every case": (Office("iv", size), {"weight": "weight"}, {}),
        "iv, 50,000 clusters": (Office("iv", size), {"cluster": "cluster"}, {}),
        "iv, treatment effect": (Office("iv", size), {}, {"condition_on": "treatment-effect"}),
        "did, staggered": (Office("did", size, staggered=True), {}, {}),
        "rd, every case in the bandwidth": (Office("rd", size), {}, {"cutoff": 50, "bandwidth": 25}),
    }
    figures = []
    for label, (office, columns, keys) in runs.items():
        data = {"cases": prosecutions(office, 1).assign(**extra), "columns": columns}
        wall, cpu = time.perf_counter(), time.process_time()
        courtsim.run(_BASE | keys | {"design": office.design, "data": data}, jobs=1)
        taken = f"{time.process_time() - cpu:.1f} s CPU, {time.perf_counter() - wall:.1f} s wall"
        figures.append((f"1,000 draws on 200,000 cases: {label}", taken))
    return figures


def _spans(results: pd.DataFrame, assumption: str, digits: int, scale: float = 1) -> list[str]:
    """Both groups' means, then both periods' gaps."""
    wanted = results["metric"].isin(_MAIN)
    ends = results.loc[wanted & (results["assumption"] == assumption), ["lower", "upper"]].to_numpy()
    return [" to ".join(dict.fromkeys(f"{end:.{digits}f}" for end in pair)) for pair in ends * scale]


def published() -> Rows:
    michigan = courtsim.run("michigan-promotion", jobs=1).results
    ours = _spans(michigan, "sign", 1, 100)
    paper = {"mean, high SES (%)": "14.4 to 14.8", "mean, low SES (%)": "6.1 to 6.5", "gap": "3.4 to 3.7"}
    figures = [
        (f"Michigan: {label}", f"{found} (Rao and Reeves: {printed})")
        for (label, printed), found in zip(paper.items(), ours, strict=False)
    ]
    below = michigan.query("metric == 'discrimination_in_window'").iloc[0]
    figures.append(
        (
            "Michigan: gap below the cut-off",
            f"{100 * below.lower:.1f} to {100 * below.upper:.1f} (Rao and Reeves: 4.0 to 4.3)",
        )
    )
    if not (folder := data_folder("natural-experiments")):
        return figures + NO_DATA
    columns = {"group": "nonwhite", "instrument": "z", "treated": "enroll", "outcome": "foundjob"}
    data = {"cases": folder / "jtpa.csv", "columns": columns}
    results = _results(_study(data=data, groups=[1, 0]), 0)
    return figures + [
        (f"JTPA, {name}: two means, two gaps", f"{'; '.join(_spans(results, name, 4))} (reference: {table})")
        for name, table in _JTPA.items()
    ]


def recovery(samples: int = 30, draws: int = 400) -> Rows:
    """`samples` of 20,000 cases for each design and condition, half with each direction of the instrument."""
    figures: Rows = []
    designs = {"iv": ("iv", False), "did": ("did", False), "staggered": ("did", True), "rd": ("rd", False)}
    conditions = ["treated-outcome", "untreated-outcome", "treatment-effect"]
    for index, (name, (design, staggered)) in enumerate(designs.items()):
        covered = defaultdict(list)
        for seed, (condition, _) in enumerate(product(conditions, range(samples)), index * len(conditions) * samples):
            office = {"cases": 20_000, "staggered": staggered, "prosecution": ("raises", "lowers")[seed % 2]}
            study = _study(synthetic=office, design=design, condition_on=condition, seed=seed)
            gaps = _results(study, draws, seed).merge(study.truth).query("metric == 'discrimination'")
            for row in gaps.itertuples():
                covered[row.assumption].append(row.ci_low <= row.truth <= row.ci_high)
        shares = ", ".join(f"{each} {np.mean(covered[each]):.1%} of {len(covered[each])}" for each in ASSUMPTIONS)
        figures.append((f"Coverage of the gap: {name}", shares))
    figures += [(f"Coverage: {name}", _hard_coverage(name, 4 * samples, draws)) for name in _HARD]
    figures.append((f"Coverage: {_FAINT}, in 20 cells", _hard_coverage(_FAINT, samples, draws, cells=20)))
    return figures + _trend_bias() + real_designs(2 * samples, draws) + false_alarms(2 * samples)


def _hard_coverage(name: str, samples: int, draws: int, cells: int = 1) -> str:
    """Of the second group's mean outcome, and of the gap where compliers are treated."""
    risks, assumption = np.array(_HARD[name][0]), _HARD[name][1]
    joint, rate = (risks * _HARD_SHARES)[:, :2].sum(axis=1), _HARD_SHARES[:, :2].sum(axis=1)
    mean = (risks * _HARD_SHARES).sum(axis=1)
    gap = (mean.mean() * joint / mean + (1 - mean.mean()) * (rate - joint) / (1 - mean)) @ [1, -1]
    covered = []
    for seed in range(samples):
        rng, size = stream(seed, name), 20_000
        group, arm = rng.integers(2, size=(2, size))
        stratum = (rng.random((size, 1)) > _HARD_SHARES.cumsum(axis=1)[group, :2]).sum(axis=1)
        treated = stratum <= arm
        outcome = np.where(treated, rng.random(size) < risks[group, stratum], np.nan)
        cases = pd.DataFrame({"group": group, "instrument": arm, "treated": treated, "outcome": outcome})
        data = {"cases": cases.assign(cell=cases.index % cells), "cells": ["cell"]}
        study = _study(data=data, groups=[0, 1], assumptions=[assumption])
        ours = _results(study, draws, seed).query("assumption == @assumption")
        ends = ours.set_index(["metric", "group", "period"])[["ci_low", "ci_high"]]
        truths = {("mean_outcome", "1", "all"): mean[1], ("discrimination", "all", "1"): gap}
        covered.append([ends.loc[key].min() <= value <= ends.loc[key].max() for key, value in truths.items()])
    return "{}: mean outcome {:.1%}, gap {:.1%}".format(assumption, *np.mean(covered, axis=0))


def _trend_bias() -> Rows:
    study = _study(synthetic={"cases": 2_000_000}, design="did")
    cases: pd.DataFrame = study.synthetic_cases
    reforming = cases[cases.groupby("county")["instrument"].transform("max") == 1]
    gap = pd.DataFrame(study.truth).query("metric == 'discrimination' and period == '1'")["truth"].item()
    return [
        (
            f"Gap after a reform during a trend, true value {100 * gap:.2f} points: {name}",
            ", ".join(f"{each} {_spans(results, each, 2, 100)[-1]}" for each in ("monotone", "linear")),
        )
        for name, results in (
            ("did", _results(study, 0)),
            ("iv", _results(_study(data={"cases": reforming}), 0)),
        )
    ]


def _changing_mix(rng: np.random.Generator, size: int) -> pd.DataFrame:
    """Risk rises with time. A riskier county of each kind starts reporting late. After the reform, the mean is 0.4."""
    county, time = rng.integers(5, size=size), rng.integers(12, size=size)
    risk = np.array([0.4, 0.4, 0.3, 0.3, 0.5])[county] + 0.01 * (time - 8.5)
    instrument = (county < 2) & (time >= 6)
    columns = {"county": county, "time": time, "instrument": instrument, "risk": risk, "rate": 0.8 - 0.3 * instrument}
    return pd.DataFrame(columns)[(county % 3 != 1) | (time >= 4)]


def _curved(rng: np.random.Generator, size: int) -> pd.DataFrame:
    """Risk is 0.4 at the cut-off, and bends upward on both sides."""
    running = rng.uniform(-1, 1, size)
    risk = 0.65 - 0.25 * np.cos(3 * running)
    return pd.DataFrame({"running": running, "risk": risk, "rate": 0.4 + 0.4 * (running >= 0) + 0.1 * running})


def _small_first_stage(rng: np.random.Generator, size: int) -> pd.DataFrame:
    """Everyone's risk is 0.4. The instrument moves 2% of people, whose mean is often estimated outside [0, 1]."""
    instrument = rng.integers(2, size=size)
    return pd.DataFrame({"instrument": instrument, "risk": 0.4, "rate": 0.6 + 0.02 * instrument})


_TRIALS: dict[str, tuple[Callable[..., pd.DataFrame], dict[str, Any], list[dict[str, Any]]]] = {
    "a changing mix of counties": (_changing_mix, {"design": "did", "assumptions": "linear"}, [{"counties": "pooled"}]),
    "a curve at the cut-off": (
        _curved,
        {"design": "rd", "cutoff": 0, "assumptions": "linear"},
        [{"bandwidth": 0.7}, {"bandwidth": 0.7, "curvature": False}],
    ),
    "a small first stage": (_small_first_stage, {"assumptions": "monotone"}, [{"impossible_means": "clip"}]),
}


def real_designs(samples: int = 100, draws: int = 400) -> Rows:
    """A mean outcome of 0.4, under the defaults and under other keys."""
    figures = []
    for name, (make, keys, others) in _TRIALS.items():
        for more in ({}, *others):
            ends = [_mean_outcomes(make, keys | more, stream(seed, name), draws, seed) for seed in range(samples)]
            lower, upper, low, high = np.concatenate(ends).T
            found = (
                f"{lower.mean():.3f} to {upper.mean():.3f} on average, a point in {np.mean(upper == lower):.1%}; "
                f"coverage {np.mean((low <= 0.4) & (high >= 0.4)):.1%}, interval width {np.mean(high - low):.3f}"
            )
            figures.append((f"Mean outcome of 0.4 with {name}: {more or 'default'}", found))
    return figures


def _mean_outcomes(
    make: Callable[..., pd.DataFrame], keys: dict[str, Any], rng: np.random.Generator, draws: int, seed: int
) -> np.ndarray:
    """Each group's bounds and interval, under the assumption that leads the report."""
    cases = make(rng, 20_000)
    group, treated, outcome = rng.random((3, len(cases)))
    cases = cases.assign(group=group < 0.5, treated=treated < cases["rate"], outcome=outcome < cases["risk"])
    study = _study(data={"cases": cases}, groups=[0, 1], seed=seed, **keys)
    rows = _results(study, draws, seed).query("metric == 'mean_outcome' and period != '0'")
    return rows.loc[rows["assumption"] == study.lead, ["lower", "upper", "ci_low", "ci_high"]].to_numpy()


def false_alarms(samples: int = 100) -> Rows:
    """How often each check raises a warning on a sound design."""
    figures = []
    for name, design, staggered in (("did", "did", False), ("staggered", "did", True), ("rd", "rd", False)):
        alarms: Counter[str] = Counter()
        for seed in range(samples):
            keys = {"synthetic": {"cases": 10_000, "staggered": staggered}, "design": design, "seed": seed}
            scenario = NaturalExperimentScenario.model_validate(
                _BASE | keys | {"bootstrap": 0, "assumptions": "linear"}
            )
            alarms.update(set(run(scenario, Job()).failed["check"]) - {"event_study"})
        rates = ", ".join(f"{check} {count / samples:.1%}" for check, count in sorted(alarms.items()))
        figures.append((f"False alarms: {name}", rates))
    return figures
