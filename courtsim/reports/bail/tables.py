"""The tables for people."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from courtsim.kinds.bail.run import Simulated
from courtsim.kinds.bail.study import Estimated
from courtsim.kinds.bail.study.samples import MAIN, PLACEBO, Study
from courtsim.reports.bail.labels import METHODS, Lookup, figures_of, names_of, p_text
from courtsim.result import Exhibit
from courtsim.style import number, with_interval
from estimation.bail.hierarchy.minimum_distance import ModelFit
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
        text = fit.tidy(names).set_axis(["Parameter", "Group", "Estimate", "Standard error"], axis=1)
        text[["Estimate", "Standard error"]] = text[["Estimate", "Standard error"]].map(number)
        yield Exhibit("model", f"The {fit.specification} model's parameters", text, terminal=False)
    if "judge_traits" in tables:
        yield _traits(tables["judge_traits"], bool(study.source.judge_traits))
    if study.checks.get(MAIN):
        yield _checks(study.checks[MAIN], names)


def _shown(figures: Lookup) -> list[str]:
    return [method for method in (*METHODS, "bounds") if figures.row(method, "disparate_impact") is not None]


def _three_cells(study: Study, figures: Lookup, method: str) -> dict[str, str]:
    risks = zip(study.source.names, study.labels, strict=True)
    cells = {f"Mean risk, {name}": figures.cell(method, "mean_risk", label) for name, label in risks}
    return cells | {"Disparate impact": figures.cell(method, "disparate_impact")}


def _main(study: Study, main: Lookup) -> list[Exhibit]:
    rows = [
        {
            "Method": method + (" (fails)" if method in study.main.failures else ""),
            **_three_cells(study, main, method),
        }
        for method in _shown(main)
    ]
    caption = f"Disparate impact is {study.source.names[0]} minus {study.source.names[1]}."
    exhibits = [Exhibit("disparate-impact", "Mean risk and disparate impact", pd.DataFrame(rows), caption)]
    if method := study.headline:
        outcomes, named = study.settings.outcomes, list(zip(study.source.names, study.labels, strict=True))
        split = [
            {"Potential": outcome}
            | {f"Release, {name}": number(main.value(method, f"release_if_{outcome}", label)) for name, label in named}
            | {"Gap": main.cell(method, f"impact_if_{outcome}")}
            | {
                f"Scaling, {name}": number(main.value(method, f"scaling_factor_{outcome}", label))
                for name, label in named
            }
            for outcome in outcomes
        ]
        rescaled = [number(main.value(method, "rescaled_release_rate", label)) for label in study.labels]
        caption = (
            f"By {METHODS[method]}. Weighting each released defendant by the scaling factor gives release "
            f"rates of {rescaled[0]} and {rescaled[1]}, whose difference is the disparate impact."
        )
        exhibits.append(Exhibit("by-potential", "Release by misconduct potential", pd.DataFrame(split), caption, False))
    return exhibits


def _variants(study: Study, variants: dict[str, Lookup]) -> Exhibit:
    rows = []
    for name, figures in variants.items():
        worked = (m for m in (study.headline, *METHODS) if m and np.isfinite(figures.value(m, "disparate_impact")))
        method = next(worked, "bounds")
        rows.append({"Variant": name, "Method": method, **_three_cells(study, figures, method)})
    return Exhibit("variants", "Variants", pd.DataFrame(rows), "results.csv has every method for each.")


def _placebo(study: Study, figures: Lookup) -> Exhibit:
    named = list(zip(study.source.names, study.labels, strict=True))
    rows = [
        {"Method": "known mean" if m == "observed" else m} | {n: figures.cell(m, "mean_risk", g) for n, g in named}
        for m in ("observed", *_shown(figures))
    ]
    caption = "Predicted misconduct is known for the detained too, so each method can be checked against its mean."
    return Exhibit("placebo", "Placebo: mean predicted misconduct", pd.DataFrame(rows), caption)


def _bandwidths(table: pd.DataFrame, names: tuple[str, str]) -> Exhibit:
    titles = [f"{stem}, {name}" for stem in ("Bandwidth", "Mean risk") for name in names]
    text = table.map(number).assign(multiple=table["multiple"].map("× {:g}".format))
    text = text.set_axis(["Multiple", *titles, "Disparate impact"], axis=1)
    caption = "A dash marks a mean risk outside its logical bounds."
    return Exhibit("bandwidths", "Sensitivity to the local linear bandwidth", text, caption, False)


def _fit(fit: ModelFit, names: tuple[str, str]) -> Exhibit:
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


def _traits(rows: pd.DataFrame, terminal: bool) -> Exhibit:
    cells = [with_interval(row.estimate, row.ci_low, row.ci_high) for row in rows.itertuples()]
    text = pd.DataFrame({"Outcome": rows["outcome"], "Trait": rows["term"], "cell": cells})
    together = (rows["regression"] == "all traits").to_numpy()
    text = text[~together].merge(text[together], "left", on=["Outcome", "Trait"]).fillna(number(np.nan))
    text = text.set_axis(["Outcome", "Trait", "Alone", "With the other traits"], axis=1)
    caption = "Regressions across judges. They describe the judges, and do not show causes."
    return Exhibit("judge-traits", "Judges' traits", text, caption, terminal)


def _checks(checks: list[Check], names: tuple[str, str]) -> Exhibit:
    rows = [
        (
            check.check.replace("_", " "),
            "all" if check.group is None else names[check.group],
            check.term,
            number(check.estimate, 4),
            number(check.se, 4),
            number(check.statistic, 1),
            p_text(check.p_value),
        )
        for check in checks
        if check.check != "balance" or check.group is None or check.term == "joint"
    ]
    table = pd.DataFrame(rows, columns=["Check", "Group", "Term", "Estimate", "Standard error", "Statistic", "p"])
    caption = (
        "The first stage regresses release on leave-one-out leniency; balance and attrition regress that "
        "leniency on the term. Statistics are t, F for joint tests, and chi-squared for spread and "
        "monotonicity."
    )
    return Exhibit("checks", "Checks on the design", table, caption, terminal=False)


def of_policies(simulated: Simulated) -> list[Exhibit]:
    levels, model, names = Lookup(simulated.levels, "policy"), simulated.model, names_of(simulated.model)

    def spread(policy: str, metric: str, group: str = "all") -> str:
        return f"{number(levels.value(policy, metric, group))} ({number(levels.value(policy, metric + '_sd', group))})"

    def both(policy: str, metric: str) -> str:
        return " / ".join(number(levels.value(policy, metric, group)) for group in model.groups)

    gaps = {"Disparate impact": "disparate_impact", "Observed gap": "observed_gap", "Bias": "bias"}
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
    judges = [
        {"Group": name, "Mean risk": number(levels.value("baseline", "mean_risk", group))}
        | {
            "Marginal risk": spread("baseline", "marginal_risk", group),
            "Signal quality": spread("baseline", "signal_quality", group),
        }
        for name, group in zip(names, model.groups, strict=True)
    ]
    return [
        Exhibit("policies", "Simulated policies", pd.DataFrame(rows), caption),
        Exhibit(
            "simulated-judges",
            "The simulated judges",
            pd.DataFrame(judges),
            "Means, with standard deviations across judges.",
            False,
        ),
    ]
