"""Speed, published figures and recovery for the bail kind."""

import time
from collections import Counter, defaultdict

import numpy as np
import pandas as pd

import courtsim
from benchmarks.real_data import NO_DATA, data_folder
from benchmarks.timing import Rows, described
from estimation.bail.impact import rescaling
from simulator.bail import NEW_YORK, draw_bench
from simulator.bail.records import synthetic_records

# Arnold, Dobbie and Hull (2021). Disparate impact, white and Black release rates, and bias.
TABLE_5 = {
    "baseline": (0.047, 0.768, 0.703, 0.074),
    "black-no-bias": (-0.042, 0.768, 0.795, 0),
    "black-equal-signal": (0.095, 0.768, 0.652, 0.074),
    "black-both": (0.039, 0.768, 0.709, 0),
    "white-no-bias": (-0.006, 0.716, 0.703, 0),
    "white-equal-signal": (0.136, 0.853, 0.703, 0.074),
    "white-both": (0.062, 0.781, 0.703, 0),
}
# Disparate impact, the observed gap and bias.
TABLE_6 = {
    "baseline": (0.047, 0.065, 0.074),
    "impact-raise": (0, 0.017, 0.039),
    "impact-lower": (0, 0.019, 0.013),
    "observed-raise": (-0.017, 0, 0.025),
    "observed-lower": (-0.019, 0, -0.011),
    "impact-raise-top-fifth": (0.030, 0.047, 0.062),
    "impact-lower-top-fifth": (0.030, 0.048, 0.051),
    "observed-raise-top-fifth": (0.026, 0.044, 0.059),
    "observed-lower-top-fifth": (0.026, 0.043, 0.045),
}
_TABLE_6_SDS = {"impact-raise": (0.020, 0.020, 0.068), "impact-lower": (0.026, 0.026, 0.055)}
_TABLE_A11 = {
    0.8: (0.221, 0.280, 0.021, 0.092),
    0.85: (0.248, 0.313, 0.029, 0.083),
    0.9: (0.277, 0.349, 0.035, 0.073),
}
_POLICIES = {"kind": "bail", "parameters": "nyc-baseline"}


def policy_figures(results: pd.DataFrame, policy: str, columns: int, suffix: str = "") -> list[float]:
    """A policy's figures in the order of table 5 (four columns) or table 6 (three)."""
    rows = results[results["policy"] == policy].set_index(["metric", "group"])["estimate"]
    middle = [("release_rate", "white"), ("release_rate", "black")] if columns == 4 else [("observed_gap", "all")]
    return [rows[metric + suffix, group] for metric, group in [("disparate_impact", "all"), *middle, ("bias", "all")]]


def speed() -> Rows:
    start = time.process_time()
    draw_bench("nyc-baseline", "impact-raise", 268, 1, 0)
    lines = [("first bench of 268 judges under a quota", f"{time.process_time() - start:.2f} s CPU")]
    lines.append(
        (
            "250 refits, one core",
            described("bail-quotas", "--replications", "250", "--jobs", "1"),
        )
    )
    size = ["--set", "data.synthetic_cases=595186", "--set", "judges=268"]
    lines.append(("595,186 synthetic cases, every method", described("bail-synthetic", *size, "--jobs", "1")))
    if not (data := data_folder("bail")):
        return lines + NO_DATA
    columns = "{judge: judge_pre, group: black, detained: jail3, misconduct: guilt, strata: [bailDate]}"
    settings = [
        f"data={{cases: '{data / 'philadelphia.csv.gz'}', columns: {columns}}}",
        "groups=[0, 1]",
        "methods=[linear, bounds]",
    ]
    arguments = [part for setting in settings for part in ("--set", setting)]
    return [
        *lines,
        ("Philadelphia, 331,971 cases", described("bail-synthetic", *arguments, "--jobs", "1")),
    ]


def _beside(ours: object, theirs: object) -> str:
    first, second = (", ".join(f"{value:.3f}" for value in np.ravel(np.array(v, float))) for v in (ours, theirs))
    return f"{first} (published or reference: {second})"


def published() -> Rows:
    results, lines = courtsim.run(_POLICIES, jobs=1).results, []
    for name, table in (("table 5", TABLE_5), ("table 6", TABLE_6)):
        ours = {policy: policy_figures(results, policy, len(values)) for policy, values in table.items()}
        lines += [(f"{name}, {policy}", _beside(ours[policy], values)) for policy, values in table.items()]
        lines.append(
            (
                f"{name}, largest difference",
                f"{np.abs(np.subtract([*ours.values()], [*table.values()])).max():.4f}",
            )
        )
    lines += [
        (f"table 6 SDs, {p}", _beside(policy_figures(results, p, 3, "_sd"), sds)) for p, sds in _TABLE_6_SDS.items()
    ]

    cases = np.array([284_598, 310_588])
    released, shares = np.array([[159_296, 145_528], [58_425, 70_952]]) / cases, cases / cases.sum()
    risks = np.array([[[0.338, 0.319, 0.346], [0.400, 0.394, 0.436]]])
    lines.append(
        (
            "table A6's counts",
            _beside(rescaling.system_impact(released, risks, shares), (0.054, 0.054, 0.042)),
        )
    )
    for rate, row in _TABLE_A11.items():
        risks = np.array(row[:2])[:, None] + (1 - rate) * rescaling.detained_mixes(1, 60)
        impacts = rescaling.system_impact(released, risks, shares)
        lines.append((f"table A11, bounds from {rate}", _beside((impacts.min(), impacts.max()), row[2:])))
    if not (data := data_folder("bail")):
        return lines + NO_DATA
    judges = {
        "kind": "bail",
        "data": {"judges": data / "nyc_judges.csv"},
        "group_shares": [0.478, 0.522],
        "bootstrap": 0,
    }
    risk = courtsim.run(judges).results.query("metric == 'mean_risk'").set_index("method")["estimate"]
    references = {"linear": (0.3240, 0.3972), "quadratic": (0.3663, 0.3928), "local-linear": (0.346, 0.436)}
    return lines + [(f"268 judges, {m} mean risk", _beside(risk[m], values)) for m, values in references.items()]


def recovery(panels: int = 40) -> Rows:
    """Panels of New York's size from nyc-baseline, in which courts confound judges."""
    model = NEW_YORK["nyc-baseline"]
    everyone = model.population.judges(np.random.default_rng(0).standard_normal((4, 1_000_000)))
    bias = everyone.bias.mean()
    slope = np.polyfit(np.subtract(*everyone.rates()[0]), everyone.disparate_impact(model.first_share), 1)[0]
    errors, covered, leads = defaultdict(list), defaultdict(list), Counter()
    for seed in range(1, panels + 1):
        records = synthetic_records(model, 268, 595_186, seed)
        data = {"cases": records.cases, "columns": {"strata": ["court", "month"], "person": "person"}}
        methods = ["linear", "quadratic", "local-linear", "bounds", "model"]
        result = courtsim.run(
            {"kind": "bail", "data": data, "methods": methods, "bootstrap": 200, "seed": seed}, jobs=1
        )
        truth = {
            ("mean_risk", "white"): records.judges.mean_risk[0],
            ("mean_risk", "black"): records.judges.mean_risk[1],
            ("disparate_impact", "all"): records.disparate_impact,
            ("observed_gap", "all"): np.subtract(*records.judges.rates()[0]) @ records.caseload,
            ("bias", "all"): bias,
            ("forecast_coefficient", "all"): slope,
            ("forecast_coefficient_uncorrected", "all"): slope,
        }
        truth["omitted_variable_bias", "all"] = truth["observed_gap", "all"] - records.disparate_impact
        leads[_lead(result)] += 1
        for row in result.results.dropna(subset="ci_low").itertuples():
            if (value := truth.get((row.metric, row.group))) is not None:
                label = f"{row.method}, {row.metric}, {row.group}"
                errors[label].append(row.estimate - value)
                covered[label].append(row.ci_low <= value <= row.ci_high)
        judges, impacts = result.tables["judges"], records.judges.disparate_impact(model.first_share)
        label = f"{judges['method'][0]}, each judge's disparate_impact"
        errors[label] += list(judges["disparate_impact"] - impacts)
        covered[label] += list(
            (judges["disparate_impact_ci_low"] <= impacts) & (impacts <= judges["disparate_impact_ci_high"])
        )
    lines = [(label, _summary(label, np.array(errors[label]), covered[label])) for label in sorted(errors)]
    return [*lines, ("the report leads with", _counted(leads)), *leading(), *small_caseloads()]


def _lead(result: courtsim.Result) -> str:
    return next(exhibit for exhibit in result.exhibits if exhibit.name == result.lead).table["Method"][0]


def _counted(counts: Counter) -> str:
    return ", ".join(f"{name} in {count}" for name, count in counts.most_common())


def _rates(release: np.ndarray, misconduct: np.ndarray, cases: int, rng: np.random.Generator) -> dict:
    """The `data` block for judges with these true rates (group, judge), each seen in so many cases."""
    released = np.maximum(rng.binomial(cases, release), 1)
    rates = {"release": released / cases, "misconduct": rng.binomial(released, misconduct) / released}
    table = {f"{name}_{group}": rates[name][g] for name in rates for g, group in enumerate(("white", "black"))}
    return {"judges": pd.DataFrame(table).assign(cases_white=cases, cases_black=cases)}


def leading(panels: int = 40) -> Rows:
    """Whether the method that leads covers mean risk where the test of skill has less to go on, or nothing to find."""
    lines, rng = [], np.random.default_rng(1)
    designs = [("nyc-baseline", 60, 500), ("nyc-baseline", 40, 150), ("nyc-baseline", 400, 100)]
    for name, judges, cases in [*designs, ("nyc-monotone", 268, 1100)]:
        population, leads, covered = NEW_YORK[name].population, Counter(), []
        for seed in range(panels):
            data = _rates(*population.judges(rng.standard_normal((4, judges))).rates(), cases, rng)
            scenario = {"kind": "bail", "data": data, "methods": ["local-linear"], "bootstrap": 100, "seed": seed}
            result = courtsim.run(scenario, jobs=1)
            leads[lead := _lead(result)] += 1
            rows = result.results[(result.results["method"] == lead) & (result.results["metric"] == "mean_risk")]
            covered += list((rows["ci_low"] <= population.mean_risk) & (rows["ci_high"] >= population.mean_risk))
        text = f"{_counted(leads)}; covers {sum(covered)} of {len(covered)} mean risks"
        lines.append((f"leading method, {name}, {judges} judges, {cases:,} cases a group", text))
    return lines


def small_caseloads(panels: int = 40) -> Rows:
    """400 judges with 60 cases a group, whose defendants' risk is 0.15 whoever is released."""
    rng, found = np.random.default_rng(1), defaultdict(list)
    for _ in range(panels):
        data = _rates(np.tile(rng.uniform(0.55, 0.97, 400), (2, 1)), np.full((2, 400), 0.15), 60, rng)
        for weights in ("caseload", "inverse-variance"):
            scenario = {"kind": "bail", "data": data, "methods": ["linear"], "bootstrap": 0, "judge_weights": weights}
            rows = courtsim.run(scenario, jobs=1).results.query("method == 'linear'")
            found[weights] += list(rows.loc[rows["metric"].str.endswith("mean_risk"), "estimate"].dropna())
    return [(f"mean risk of 0.15 at 60 cases, {weights} weights", f"{np.mean(r):.4f}") for weights, r in found.items()]


def _summary(label: str, errors: np.ndarray, covered: list[bool]) -> str:
    text = f"95% intervals cover {sum(covered):,} of {len(covered):,}"
    if np.isnan(errors).all():
        return text
    text += f"; mean error {errors.mean():+.4f}, SD {errors.std():.4f}, largest {np.abs(errors).max():.4f}"
    if label.startswith("model") and ("mean_risk" in label or "disparate_impact, all" in label):
        target = 0.02 if "mean_risk" in label else 0.008
        text += f"; {np.sum(np.abs(errors) <= target)} within {target}"
    return text
