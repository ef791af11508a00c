"""Mean risk and disparate impact, in sentences, tables and a figure."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from courtsim.kinds.bail import plots
from courtsim.kinds.bail.figures import Lookup, add_results
from courtsim.kinds.bail.study import MAIN, PLACEBO, Study
from courtsim.result import Exhibit, Plot, Result
from courtsim.style import number
from estimation.bail.impact.analysis import Analysis, Estimates
from estimation.bail.impact.extrapolation import rule_of_thumb
from estimation.bail.impact.resampling import Draw
from estimation.bail.impact.rescaling import rescaled_release

_METHODS = {
    "linear": "linear extrapolation",
    "quadratic": "quadratic extrapolation",
    "local-linear": "local linear extrapolation",
    "model": "the hierarchical model",
}
# In New York the distance is about five.
_FAR = 10
_BANDWIDTH_MULTIPLES = (0.5, 0.75, 1, 1.5, 2, 4)


def report(result: Result, study: Study) -> None:
    tables = {name: _rows(study, name, estimates) for name, estimates in study.variants.items()}
    add_results(result, pd.concat(tables.values()))
    main = Lookup(tables[MAIN])
    result.findings += _findings(study, main)
    result.warnings += [text for name, estimates in study.variants.items() for text in _failures(name, estimates)]
    result.warnings += _doubts(study, main)
    result.exhibits += _main_exhibits(study, main)
    if variants := {name: Lookup(rows) for name, rows in tables.items() if name not in (MAIN, PLACEBO)}:
        result.exhibits.append(_variants_exhibit(study, variants))
    if PLACEBO in tables:
        _placebo(result, study, Lookup(tables[PLACEBO]))
    if MAIN in study.parts and ("local-linear" in study.scenario.methods):
        _bandwidths(result, study, study.parts[MAIN])
    for index, (name, part) in enumerate(study.parts.items(), start=1):
        suffix, place = ("", "") if name == MAIN else (f"-{index}", f", {name}")
        caption = (
            "Each dot is a judge. Mean risk is a curve's height where everyone is released; the thick bar "
            "there shows the bounds."
        )
        draw = partial(plots.extrapolation, part, study.source.names)
        result.plots.append(Plot(f"extrapolation{suffix}", f"Release and misconduct by judge{place}", caption, draw))
    _describe_method(result, study)


def _rows(study: Study, variant: str, estimates: Estimates) -> pd.DataFrame:
    """A failed method has blank figures, and what it gave stands apart as `rejected_mean_risk`."""
    failed: list[dict[str, object]] = []
    for method, failure in estimates.failures.items():
        failed.append({"method": method, "metric": "disparate_impact", "group": "all"})
        for g, label in enumerate(study.labels):
            failed.append({"method": method, "metric": "mean_risk", "group": label})
            if failure.risk is not None:
                failed.append(
                    {
                        "method": method,
                        "metric": "rejected_mean_risk",
                        "group": label,
                        "estimate": failure.risk[g],
                    }
                )
    rows = pd.concat([estimates.tidy(study.labels), pd.DataFrame(failed)], ignore_index=True)
    return rows.assign(policy="observed", variant=variant)


def _findings(study: Study, main: Lookup) -> list[str]:
    (first, second), labels, method = study.source.names, study.labels, study.headline
    rates = [f"{main.value('observed', 'release_rate', label):.1%}" for label in labels]
    findings = []
    if method:
        impact = main.row(method, "disparate_impact")
        assert impact is not None
        side = f"in favour of {first if impact['estimate'] > 0 else second} defendants"
        if impact["ci_low"] <= 0 <= impact["ci_high"]:
            side = "which cannot be told from zero"
        findings.append(
            f"Disparate impact is {main.points(method, 'disparate_impact', unit=' percentage points')} by "
            f"{_METHODS[method]}, {side}. It is the release rate of {first} defendants minus that of "
            f"{second} defendants with the same potential for misconduct."
        )
        risks = [main.points(method, "mean_risk", label, "%") for label in labels]
        findings.append(
            f"If all were released, {risks[0]} of {first} and {risks[1]} of {second} defendants would "
            "commit misconduct."
        )
        if method != "model":
            findings[-1] += (
                " These figures carry a curve beyond the judges' own release rates. Where judges differ in skill, "
                "they can be wrong by more than their intervals."
            )
        worked = [m for m in _METHODS if m != method and np.isfinite(main.value(m, "disparate_impact"))]
        if others := [f"{main.points(m, 'disparate_impact')} by {_METHODS[m]}" for m in worked]:
            findings.append(f"Disparate impact is {'; '.join(others)}.")
    elif study.main.failures:
        findings.append(
            "Extrapolation fails for these judges, so there is no point estimate of mean risk or disparate "
            "impact, only bounds."
        )
    if (bounds := main.row("bounds", "disparate_impact")) is not None:
        risks = [main.points("bounds", "mean_risk", label, "%") for label in labels]
        open_sign = np.fmin(bounds["lower"], bounds["ci_low"]) <= 0 <= np.fmax(bounds["upper"], bounds["ci_high"])
        findings.append(
            f"Without extrapolating, the bounds on mean risk are {risks[0]} for {first} and {risks[1]} for "
            f"{second} defendants, and on disparate impact "
            f"{main.points('bounds', 'disparate_impact')}" + (", which leaves its sign open." if open_sign else ".")
        )
    findings.append(
        f"The judges release {rates[0]} of {first} and {rates[1]} of {second} defendants, an observed gap of "
        f"{main.points('observed', 'observed_gap')}."
    )
    return findings


def _failures(variant: str, estimates: Estimates) -> Iterator[str]:
    """One warning for each reason, however many methods it stops."""
    place = "" if variant == MAIN else f"In {variant}: "
    for reason in dict.fromkeys(failure.reason for failure in estimates.failures.values()):
        *others, last = (_METHODS[method] for method, failure in estimates.failures.items() if failure.reason == reason)
        subject = f"{', '.join(others)} and {last} fail and are" if others else f"{last} fails and is"
        yield f"{place}{subject.capitalize()} not used: {reason}."


def _doubts(study: Study, main: Lookup) -> list[str]:
    doubts = []
    for method in _METHODS:
        rows = [main.row(method, "mean_risk", label) for label in study.labels]
        detained = [1 - main.value("observed", "release_rate", label) for label in study.labels]
        if any(row is not None and row["ci_high"] - row["ci_low"] > d for row, d in zip(rows, detained, strict=True)):
            doubts.append(
                f"{_METHODS[method].capitalize()} says little: its interval for mean risk is wider than the "
                "range that logic alone allows."
            )
    chosen = study.scenario.bounds_release_rate
    for name, part in study.parts.items():
        lenient = part.statistics.lenient_rates.min()
        reach = np.max(
            (1 - part.statistics.lenient_rates) / np.maximum(part.statistics.rates.release.std(axis=1), 1e-9)
        )
        if part.risks and reach > _FAR:
            doubts.append(
                f"Full release lies {reach:.0f} standard deviations of leniency beyond the lenient "
                f"judges{'' if name == MAIN else ' in ' + name}, so the point estimates rest on the assumed curve. "
                "Rely on the bounds."
            )
        if chosen and chosen > lenient:
            doubts.append(
                f"bounds_release_rate is {chosen:g}, but few or no "
                f"judges{'' if name == MAIN else ' in ' + name} release more than {lenient:.2f} of one "
                "group, so the bounds themselves rest on extrapolation."
            )
    return doubts


def _shown(study: Study) -> list[str]:
    present = {key[0] for estimates in study.variants.values() for key in estimates.figures}
    present |= {method for estimates in study.variants.values() for method in estimates.failures}
    return [method for method in (*_METHODS, "bounds") if method in present]


def _three_cells(study: Study, figures: Lookup, method: str) -> dict[str, str]:
    risks = zip(study.source.names, study.labels, strict=True)
    cells = {f"Mean risk, {name}": figures.cell(method, "mean_risk", label) for name, label in risks}
    return cells | {"Disparate impact": figures.cell(method, "disparate_impact")}


def _main_exhibits(study: Study, main: Lookup) -> list[Exhibit]:
    methods = [method for method in _shown(study) if main.row(method, "disparate_impact") is not None]
    rows = [
        {
            "Method": method + (" (fails)" if method in study.main.failures else ""),
            **_three_cells(study, main, method),
        }
        for method in methods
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
            f"By {_METHODS[method]}. Weighting each released defendant by the scaling factor gives release "
            f"rates of {rescaled[0]} and {rescaled[1]}, whose difference is the disparate impact."
        )
        exhibits.append(Exhibit("by-potential", "Release by misconduct potential", pd.DataFrame(split), caption, False))
    return exhibits


def _variants_exhibit(study: Study, variants: dict[str, Lookup]) -> Exhibit:
    rows = []
    for name, figures in variants.items():
        worked = (m for m in (study.headline, *_METHODS) if m and np.isfinite(figures.value(m, "disparate_impact")))
        method = next(worked, "bounds")
        rows.append({"Variant": name, "Method": method, **_three_cells(study, figures, method)})
    return Exhibit("variants", "Variants", pd.DataFrame(rows), "results.csv has every method for each.")


def _placebo(result: Result, study: Study, figures: Lookup) -> None:
    assert study.placebo_truth is not None
    named = list(zip(study.source.names, study.labels, study.placebo_truth, strict=True))
    known = [{"metric": "mean_risk", "group": label, "estimate": truth} for _, label, truth in named]
    add_results(result, pd.DataFrame(known).assign(method="observed", policy="observed", variant=PLACEBO))
    methods = [method for method in _shown(study) if figures.row(method, "disparate_impact") is not None]
    rows = [{"Method": "known mean"} | {name: number(truth) for name, _, truth in named}]
    rows += [{"Method": m} | {name: figures.cell(m, "mean_risk", label) for name, label, _ in named} for m in methods]
    caption = "Predicted misconduct is known for the detained too, so each method can be checked against its mean."
    result.exhibits.append(Exhibit("placebo", "Placebo: mean predicted misconduct", pd.DataFrame(rows), caption))
    for method in methods:
        found = [(name, figures.row(method, "mean_risk", label), truth) for name, label, truth in named]
        missed = [
            name for name, row, truth in found if row is not None and (truth < row["ci_low"] or truth > row["ci_high"])
        ]
        if missed:
            result.warnings.append(
                f"In the placebo, the {method} interval misses the known mean for {' and '.join(missed)} "
                "defendants, so it may miss their true mean risk too."
            )


def _bandwidths(result: Result, study: Study, analysis: Analysis) -> None:
    statistics = analysis.statistics
    rates, data = statistics.rates, Draw(statistics.rates.values)
    scatters, limits = statistics.scatters(data), statistics.risk_bounds(data, statistics.lenient_rates)
    used = np.array([study.scenario.bandwidth or rule_of_thumb(scatter.release, 1.0) for scatter in scatters])
    result.notes.append(f"The local linear bandwidths at full release are {used[0]:.3f} and {used[1]:.3f}.")
    if "local-linear" not in analysis.risks:
        return
    rows = []
    for multiple in _BANDWIDTH_MULTIPLES:
        risk = np.array([s.curve("local-linear", 1.0, multiple * h) for s, h in zip(scatters, used, strict=True)]).T
        possible = all(limit.holds(risk[:, g]) for g, limit in enumerate(limits))
        first, second = rescaled_release(rates.values, risk, rates.shares) @ rates.caseload
        rows.append([multiple, *multiple * used, *risk.sum(axis=0), first - second if possible else np.nan])
    by_group = [f"{stem}_{label}" for stem in ("bandwidth", "mean_risk") for label in study.labels]
    table = result.tables["bandwidths"] = pd.DataFrame(rows, columns=["multiple", *by_group, "disparate_impact"])
    titles = [f"{stem}, {name}" for stem in ("Bandwidth", "Mean risk") for name in study.source.names]
    text = table.map(number).assign(multiple=table["multiple"].map("× {:g}".format))
    text = text.set_axis(["Multiple", *titles, "Disparate impact"], axis=1)
    caption = "A dash marks a mean risk outside its logical bounds."
    result.exhibits.append(Exhibit("bandwidths", "Sensitivity to the local linear bandwidth", text, caption, False))


def _describe_method(result: Result, study: Study) -> None:
    for name, part in study.parts.items():
        statistics, place = part.statistics, "" if name == MAIN else f" in {name}"
        first, second = statistics.bounded_at
        result.notes.append(
            f"The estimates{place} compare {len(statistics.rates.judges):,} judges. The bounds start from "
            f"those who release {first:.3f} and {second:.3f} of the two groups."
        )
    if len(study.parts) > 1:
        result.notes.append(f"The main figures are means over {len(study.parts)} regions, weighted by cases.")
    result.notes.append(
        "The method is that of Arnold, Dobbie and Hull (2022). It assumes that judges are as good as "
        "randomly assigned, and that they affect misconduct only through release."
    )
    if draws := study.scenario.bootstrap:
        redrawn = "judges" if statistics.rates.errors is None else "judges' rates and their scatter about the curve"
        result.intervals = (
            f"Brackets are 95% intervals from {draws:,} bootstrap draws of {redrawn}. They take the shape "
            "of each curve as given; only the bounds do without it."
        )
