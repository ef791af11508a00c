"""The tables behind the first screen."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from courtsim.kinds.bail.run import Simulated
from courtsim.kinds.bail.study import Estimated
from courtsim.kinds.bail.study.samples import MAIN, PLACEBO, Study
from courtsim.reports.bail.labels import METHODS, Lookup, figures_of, p_text
from courtsim.result import Exhibit
from courtsim.style import number, with_interval
from estimation.bail.hierarchy.minimum_distance import ModelFit
from estimation.bail.judges.traits import WITH_IMPACT
from estimation.bail.records.assignment import Check


def of_estimates(estimated: Estimated) -> Iterator[Exhibit]:
    study, tables, names = estimated.study, estimated.tables, estimated.study.source.names
    yield from _main(study, figures_of(estimated))
    if variants := {name: figures_of(estimated, name) for name in study.variants if name not in (MAIN, PLACEBO)}:
        yield _variants(study, variants)
    if PLACEBO in study.variants:
        yield _placebo(study, figures_of(estimated, PLACEBO))
    if "bandwidths" in tables:
        yield _bandwidths(tables["bandwidths"], names)
    if study.fit:
        yield _fit(study.fit, names)
    if fit := study.usable_fit:
        text = _as_text(fit.tidy(names), estimate=3, se=3)
        yield Exhibit("model", f"The {fit.specification} model's parameters", text, terminal=False)
    if "judge_traits" in tables:
        yield _traits(tables["judge_traits"])
    if "samples" in tables:
        yield samples(tables["samples"], dict(zip(study.labels, names, strict=True)))
    if "included_variables" in tables:
        yield _held_fixed(tables["included_variables"])
    if study.checks.get(MAIN):
        yield _checks(study.checks[MAIN], names)


def _as_text(table: pd.DataFrame, **digits: int) -> pd.DataFrame:
    text = table.assign(**{name: [number(value, places) for value in table[name]] for name, places in digits.items()})
    return text.rename(columns=lambda name: {"se": "Standard error", "z": "z", "p": "p"}.get(name, name.capitalize()))


def shown(figures: Lookup) -> list[str]:
    return [method for method in (*METHODS, "bounds") if figures.row(method, "disparate_impact") is not None]


def _by_group(study: Study, figures: Lookup, method: str, metric: str, title: str) -> dict[str, str]:
    named = zip(study.source.names, study.labels, strict=True)
    return {title + name: figures.cell(method, metric, label, metric == "mean_risk") for name, label in named}


def _three_cells(study: Study, figures: Lookup, method: str) -> dict[str, str]:
    cells = _by_group(study, figures, method, "mean_risk", "Mean risk, ")
    return cells | {"Disparate impact": figures.cell(method, "disparate_impact")}


def _main(study: Study, main: Lookup) -> Iterator[Exhibit]:
    rows = [{"Method": m + " (fails)" * (m in study.main.failures)} | _three_cells(study, main, m) for m in shown(main)]
    caption = f"Disparate impact is {study.source.names[0]} minus {study.source.names[1]}."
    yield Exhibit("disparate-impact", "Mean risk and disparate impact", pd.DataFrame(rows), caption)
    if method := study.headline:
        rows = [
            {"Potential": outcome}
            | _by_group(study, main, method, f"release_if_{outcome}", "Release, ")
            | {"Gap": main.cell(method, f"impact_if_{outcome}")}
            | _by_group(study, main, method, f"scaling_factor_{outcome}", "Scaling, ")
            for outcome in study.settings.outcomes
        ]
        rescaled = " and ".join(_by_group(study, main, method, "rescaled_release_rate", "").values())
        caption = (
            f"By {METHODS[method]}. Weighting each released defendant by the scaling factor gives release "
            f"rates of {rescaled}, whose difference is the disparate impact."
        )
        yield Exhibit("by-potential", "Release by misconduct potential", pd.DataFrame(rows), caption, False)


def _variants(study: Study, variants: dict[str, Lookup]) -> Exhibit:
    rows = []
    for name, figures in variants.items():
        worked = (m for m in (study.headline, *METHODS) if m and np.isfinite(figures.value(m, "disparate_impact")))
        doubted = study.variants[name].curves_in_doubt or study.lead == "bounds"
        method = "bounds" if doubted and figures.row("bounds", "disparate_impact") else next(worked, "bounds")
        rows.append({"Variant": name, "Method": method, **_three_cells(study, figures, method)})
    return Exhibit("variants", "Variants", pd.DataFrame(rows), "results.csv has every method for each.")


def _placebo(study: Study, figures: Lookup) -> Exhibit:
    names = {"observed": "known mean"} | {method: method for method in shown(figures)}
    rows = [{"Method": name} | _by_group(study, figures, method, "mean_risk", "") for method, name in names.items()]
    caption = "Predicted misconduct is known for the detained too, so each method can be checked against its mean."
    return Exhibit("placebo", "Placebo: mean predicted misconduct", pd.DataFrame(rows), caption)


def _bandwidths(table: pd.DataFrame, names: tuple[str, str]) -> Exhibit:
    titles = [f"{stem}, {name}" for stem in ("Bandwidth", "Mean risk") for name in names]
    text = table.map(number).assign(multiple=table["multiple"].map("× {:g}".format))
    text = text.set_axis(["Multiple", *titles, "Disparate impact"], axis=1)
    caption = "A dash marks a mean risk outside its logical bounds."
    return Exhibit("bandwidths", "Sensitivity to the local linear bandwidth", text, caption, False)


def _fit(fit: ModelFit, names: tuple[str, str]) -> Exhibit:
    text = _as_text(fit.fit_check(names), observed=4, simulated=4, z=1)
    text["Targeted"] = text["Targeted"].map({True: "yes", False: "no"})
    return Exhibit("fit-check", "The model's fit", text, "Moments that were not targeted test the model.", False)


def _traits(rows: pd.DataFrame) -> Exhibit:
    cells = [with_interval(row.estimate, row.ci_low, row.ci_high) for row in rows.itertuples()]
    text = pd.DataFrame({"Outcome": rows["outcome"], "Trait": rows["term"], "cell": cells})
    together, impact = (rows["regression"] == "all traits").to_numpy(), (rows["regression"] == WITH_IMPACT).to_numpy()
    table = text[~together & ~impact].rename(columns={"cell": "Alone"})
    for title, chosen in (("With the other traits", together), ("With those and disparate impact", impact)):
        if chosen.any():
            table = table.merge(text[chosen].rename(columns={"cell": title}), "left", on=["Outcome", "Trait"])
    caption = "Regressions across judges. They describe the judges, and do not show causes."
    return Exhibit("judge-traits", "Judges' traits", table.fillna(number(np.nan)), caption, False)


def samples(table: pd.DataFrame, names: dict[str, str]) -> Exhibit:
    columns = {"Statistic": table["statistic"].unique()}
    for group, rows in table.groupby("group", sort=False):
        for title, name in (("all rows", "full_sample"), ("used", "estimation_sample")):
            cells = zip(rows["statistic"], rows[name], strict=True)
            heading = f"{'Both' if group == 'all' else names.get(group, group)}, {title}"
            columns[heading] = [number(value, 0 if statistic == "cases" else 3) for statistic, value in cells]
    caption = "Plain means where a value is known. Misconduct is among the released who stayed in the sample."
    return Exhibit("samples", "All rows, and the cases used", pd.DataFrame(columns), caption, False)


def _held_fixed(table: pd.DataFrame) -> Exhibit:
    figures, titles = (
        Lookup(table.assign(group="all"), "trait"),
        ("Gap in the trait", "Raw gap", "Held fixed", "Change"),
    )
    cells = dict(zip(titles, table["metric"].unique(), strict=True))
    rows = [{"Trait": t} | {title: figures.cell(t, m) for title, m in cells.items()} for t in table["trait"].unique()]
    caption = (
        "The gap in release before and after holding one trait fixed. The change is included-variables bias: what "
        "such a comparison would miss if the groups had equal risk."
    )
    return Exhibit("included-variables", "Holding a trait fixed", pd.DataFrame(rows), caption, False)


def _checks(checks: list[Check], names: tuple[str, str]) -> Exhibit:
    rows = pd.DataFrame([c for c in checks if c.check != "balance" or c.group is None or c.term == "joint"])
    rows["check"], rows["group"] = rows["check"].str.replace("_", " "), rows["group"].map(dict(enumerate(names)))
    rows = rows.assign(group=rows["group"].fillna("all"), p=rows.pop("p_value").map(p_text)).drop(columns="freedom")
    table = _as_text(rows, estimate=4, se=4, statistic=1)
    caption = (
        "The first stage regresses release on leave-one-out leniency; balance and attrition regress that "
        "leniency on the term. Statistics are t, F for joint tests, and chi-squared for spread and monotonicity."
    )
    return Exhibit("checks", "Checks on the design", table, caption, terminal=False)


def of_policies(simulated: Simulated) -> Iterator[Exhibit]:
    levels, model, names = Lookup(simulated.levels, "policy"), simulated.model, simulated.names

    def spread(policy: str, metric: str, group: str = "all") -> str:
        return f"{number(levels.value(policy, metric, group))} ({number(levels.value(policy, metric + '_sd', group))})"

    def both(policy: str, metric: str) -> str:
        return " / ".join(number(levels.value(policy, metric, group)) for group in model.groups)

    gaps = {"Disparate impact": "disparate_impact", "Observed gap": "observed_gap", "Bias": "bias"}
    traits = {"Marginal risk": "marginal_risk", "Signal quality": "signal_quality"}
    rows = [
        {"Policy": policy}
        | {title: spread(policy, metric) for title, metric in gaps.items()}
        | {"Release": both(policy, "release_rate"), "Misconduct": both(policy, "misconduct_rate")}
        for policy in simulated.scenario.simulated_policies
    ]
    caption = (
        f"Parentheses hold standard deviations across judges. Rates are {names[0]} / {names[1]}, and "
        "misconduct is among the released."
    )
    yield Exhibit("policies", "Simulated policies", pd.DataFrame(rows), caption)
    rows = [
        {"Group": name, "Mean risk": number(levels.value("baseline", "mean_risk", group))}
        | {title: spread("baseline", metric, group) for title, metric in traits.items()}
        for name, group in zip(names, model.groups, strict=True)
    ]
    caption = "Means, with standard deviations across judges."
    yield Exhibit("simulated-judges", "The simulated judges", pd.DataFrame(rows), caption, False)
