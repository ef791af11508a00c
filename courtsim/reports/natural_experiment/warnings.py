"""The warnings, in sentences."""

import pandas as pd

from casefiles.errors import listing
from courtsim.kinds.natural_experiment.inputs import Records
from courtsim.kinds.natural_experiment.run import Analysis
from courtsim.kinds.natural_experiment.study import Study
from estimation.natural_experiment.arms import STATUSES, TREATED
from estimation.natural_experiment.checks.doubts import WEAK_F, Doubt, Kind
from estimation.natural_experiment.checks.table import failures

_ENOUGH_DRAWS = 200
_FEW_CLUSTERS = 30
# For each kind of doubt: how to show its figure, and the sentence.
_DOUBTS: dict[Kind, tuple[str, str]] = {
    "weak": (
        "F = {:.2f}",
        f"The first stage is weak for {{places}}. With F under {WEAK_F}, the instrument may not move "
        "treatment at all, and the compliers' outcomes and every bound built on them are unreliable.",
    ),
    "opposite": (
        "{:+.1%}",
        "The instrument raises treatment for some and lowers it for others: {places}. Each is analysed in "
        "its own direction; check that it does not also move people both ways within a group.",
    ),
    "drift": (
        "{:+.1%}",
        "The treatment rate also changed in the comparison counties, for {places}. The method assumes that "
        "time alone does not change who is treated, so the shares of compliers are in doubt.",
    ),
    "no-anchors": (
        "",
        "There are no {anchors} among {places}, so nothing shows which way the {outcome} runs. Every "
        "assumption gives the worst-case bounds for their {unseen}, and linear gives no point.",
    ),
    "few-anchors": (
        "{:.0f} cases",
        "Few {anchors} have an outcome among {places}. Every assumption but worst-case leans on them, and "
        "its intervals may be too narrow.",
    ),
    "unsettled": (
        "reversed in {:.0%} of draws",
        "The data do not settle which way the {outcome} runs from {anchors} to compliers for {places}. The "
        "monotone and sign bounds take the estimated direction as true; rely on their intervals, which do "
        "not.",
    ),
    "complier-outside": (
        "{:.2f}",
        "The compliers' mean {outcome} is estimated outside [0, 1] for {places}. That is noise from a small "
        "first stage, or a sign that the instrument affects outcomes by another route. The nearest possible "
        "value is used, except by sign, which takes only the direction.",
    ),
    "line-outside": (
        "reaching {:.3f}",
        "The linear curve for the {outcome} leaves [0, 1] for {places}, so it cannot be a straight line. "
        "Each stratum's mean is held within the range; prefer bounds to the linear figures.",
    ),
    "value-unseen": (
        "the value {:g}",
        "One value of the {outcome} never occurs among {places}. The groups cannot really be compared at "
        "that value; where a group can have nobody with it, its overall treatment rate stands in.",
    ),
    "effect-contradicted": (
        "by at least {:.2g}",
        "Treatment is assumed never to {never} the outcome, but in one stratum it does so on average for "
        "{places}. That effect is set to zero; check the key `effect`, and distrust the gaps.",
    ),
}


def of_inputs(study: Study) -> list[str]:
    warnings = _thin_spots(study, study.records) if study.records else []
    if not study.experiment.draw_size:
        warnings.append(
            "The moments have no standard errors, so there are no intervals and no test of the first stage."
        )
    return warnings + [_sentence(study, doubt) for doubt in study.doubts]


def of_analysis(analysis: Analysis) -> list[str]:
    study, warnings = analysis.study, []
    if 0 < analysis.draws < _ENOUGH_DRAWS:
        warnings.append(f"With only {analysis.draws} draws the intervals are rough; use bootstrap: 1000.")
    if study.records:
        warnings += _failed_checks(study, analysis.tables["checks"])
        adjusted = set(analysis.tables["results"].query("metric == 'adjusted_gap'")["period"])
        warnings += [
            f"There is no adjusted gap {when}: the covariates give away the group, or are mostly missing."
            for period, when in study.periods.items()
            if study.records.held and period not in adjusted
        ]
    return warnings


def _thin_spots(study: Study, records: Records) -> list[str]:
    layout, warnings = records.layout, [*records.reading.warnings, *records.layout.left_out]
    rows = layout.rows[~layout.rows.index.duplicated()]
    for status in study.question.statuses:
        outcomes = rows.loc[rows["treated"] == status, "outcome"]
        if unseen := outcomes.isna().sum():
            warnings.append(
                f"{unseen:,} of {len(outcomes):,} {STATUSES[status]} cases have a missing outcome. They "
                "count in the treatment rates, and their outcomes are taken to be like the others'."
            )
    lacking = records.covariates.loc[rows.index].isna().sum()
    if counts := listing(f"{name}: {count:,}" for name, count in lacking.items() if count):
        warnings.append(f"Cases with a missing covariate ({counts}) count in the bounds but not in the adjusted gap.")
    fewest = layout.rows.groupby(["comparison", "arm", "group"])["cluster"].nunique().min()
    if study.scenario.data and study.scenario.data.columns.cluster and fewest < _FEW_CLUSTERS:
        warnings.append(
            f"One group has only {fewest} clusters in one period. With so few, the intervals are too narrow."
        )
    return warnings


def _sentence(study: Study, doubt: Doubt) -> str:
    form, sentence = _DOUBTS[doubt.kind]
    places = []
    for (block, group), figure in doubt.places.items():
        detail = "; ".join(filter(None, [study.experiment.blocks[block], form.format(figure)]))
        places.append(study.experiment.groups[group] + (f" ({detail})" if detail else ""))
    anchors, unseen = ("always-takers", "never-takers")[:: 1 if doubt.status == TREATED else -1]
    if len(study.experiment.values) > 2:
        sentence = sentence.replace("mean {outcome}", "share with one value of the {outcome}")
    return sentence.format(
        places=" and ".join(places) if len(places) == 2 else listing(places, 4),
        outcome=f"outcome if {STATUSES[doubt.status or 0]}",
        anchors=anchors,
        unseen=unseen,
        never="lower" if study.question.effect == "raises" else "raise",
    )


def _failed_checks(study: Study, checks: pd.DataFrame) -> list[str]:
    families = {
        "first_stage": "The instrument moves treatment the other way in some subgroups: {}. There may be "
        "defiers, whom the method rules out.",
        "balance": "Covariates differ between the periods: {}. The people compared may differ too; consider "
        "data.cells.",
        "placebo": "There are jumps at false cut-offs too: {}. The lines may fit badly; try a narrower `bandwidth`.",
        "pre_trend": "The reforming and comparison counties were not on parallel trends before the reform: "
        "{}. The trend correction is in doubt.",
    }
    warnings = []
    for check, sentence in families.items():
        if len(failed := failures(checks).query("check == @check")):
            named = (
                f"{row.variable if check in ('first_stage', 'balance') else row.variable.replace('_', ' ')} "
                f"for {study.names[row.group]} (p = {row.p_value:.2g})"
                for row in failed.itertuples()
            )
            warnings.append(sentence.format(listing(named, 4)))
    if study.scenario.design == "did" and not (checks["check"] == "pre_trend").any():
        warnings.append("Pre-trends cannot be tested: that takes two periods before the reform, and enough clusters.")
    return warnings
