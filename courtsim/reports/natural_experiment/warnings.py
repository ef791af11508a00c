"""Reasons for doubt. Those that bear on the answer are warnings, most serious first, and the rest are notes."""

from casefiles.errors import listing
from courtsim.kinds.natural_experiment.inputs import Records
from courtsim.kinds.natural_experiment.run import Analysis
from courtsim.kinds.natural_experiment.study import Study
from courtsim.reports.natural_experiment.labels import fixed_periods
from estimation.natural_experiment.arms import STATUSES, TREATED
from estimation.natural_experiment.checks.doubts import WEAK_F, Doubt, Kind
from estimation.natural_experiment.checks.table import EVERYONE

_ENOUGH_DRAWS = 200
_FEW_CLUSTERS = 30
_UNMOVED = ("always-takers (people treated either way)", "never-takers (people untreated either way)")
# For each kind of doubt, most serious first: how to show its figure, and the sentence.
_DOUBTS: dict[Kind, tuple[str, str]] = {
    "monotone-fails": (
        "{:.2f}",
        "The monotone assumption fails for {places}: the mean {outcome} of those whom the instrument moves is "
        "estimated outside [0, 1], and its bounds would collapse to a point. It gives the worst case there instead. "
        "Either it moves too few for a precise figure, or it affects outcomes by another route.",
    ),
    "weak": (
        "F = {:.2f}",
        f"The first stage, or change in the treatment rate, is weak for {{places}}. With an F statistic under "
        f"{WEAK_F}, the instrument may move nobody, and every bound built on those whom it moves is unreliable.",
    ),
    "opposite": (
        "{:+.1%}",
        "The instrument raises treatment for some and lowers it for others: {places}. Each is analysed in "
        "its own direction; check that it does not also move people both ways within a group.",
    ),
    "drift": (
        "{:+.1%}",
        "The treatment rate also changed in the comparison counties, for {places}. The method assumes that "
        "time alone does not change who is treated, so the share of people whom the reform moves is in doubt.",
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
        "The data do not settle whether the {outcome} is higher among {anchors} or among those whom the instrument "
        "moves, for {places}. The bounds take the estimated order as true; rely on their intervals, which do not.",
    ),
    "complier-outside": (
        "{:.2f}",
        "The mean {outcome} of those whom the instrument moves (compliers) is estimated outside [0, 1] for {places}. "
        "Either it moves too few for a precise figure, or it affects outcomes by another route. The nearest possible "
        "value is used, except under the sign assumption, which takes only the direction.",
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
# These trouble only the assumptions that extrapolate.
_EXTRAPOLATION = ("no-anchors", "few-anchors", "unsettled")
_FAILED_CHECKS = {
    "sorting": "Cases are denser on one side of the cut-off: {}. People may sort around it, and then the two sides "
    "are not alike. Rounded or heaped running values can also cause this.",
    "pre_trend": "The reforming and comparison counties were not on parallel trends before the reform: {}. The trend "
    "correction is in doubt.",
    "trend_between_counties": "Before the reform, outcomes drifted apart between the reforming and comparison "
    "counties: {}. The trend correction is in doubt.",
    "trend_between_subgroups": "Before the reform, outcomes followed different trends in different subgroups: {}. "
    "One trend may not serve for both those whom the reform moves and the rest.",
    "trend_in_comparison": "Treatment was already drifting in the comparison counties: {}. The method assumes that "
    "time alone does not change who is treated.",
    "first_stage": "The instrument moves treatment the other way in some subgroups: {}. The method rules out "
    "such people (defiers).",
    "balance": "Covariates differ between the periods: {}. The people compared may differ too; consider data.cells.",
    "placebo": "There are jumps at false cut-offs too: {}. The lines may fit badly; try a narrower `bandwidth`.",
}


def warnings(study: Study, analysis: Analysis | None = None) -> list[str]:
    found = []
    if len(study.fixed) == 2:
        found.append(
            f"The design is sharp: {fixed_periods(study)}. Nobody has the discretion to treat the groups "
            "differently, so a gap of zero is no evidence of fairness."
        )
    if study.lead != study.scenario.assumptions[0]:
        found.append(f"The answer gives the worst-case bounds, because {study.scenario.assumptions[0]} fails here.")
    found += [_sentence(study, doubt) for doubt in _ranked(study) if not _is_aside(study, doubt)]
    if analysis and study.records:
        found += _failed_checks(analysis)
    if study.records:
        found += _thin_spots(study, study.records)
    if not study.experiment.draw_size:
        found.append("The moments have no standard errors, so there are no intervals and no test of the first stage.")
    if analysis and 0 < analysis.draws < _ENOUGH_DRAWS:
        found.append(f"With only {analysis.draws} draws the intervals are rough; use bootstrap: 1000.")
    return found


def asides(study: Study, analysis: Analysis | None = None) -> list[str]:
    """Doubts about figures other than the answer."""
    notes = [_sentence(study, doubt) for doubt in _ranked(study) if _is_aside(study, doubt)]
    if not (records := study.records):
        return notes
    lacking = records.covariates.loc[records.layout.rows.index.unique()].isna().sum()
    if counts := listing(f"{name}: {count:,}" for name, count in lacking.items() if count):
        notes.append(f"Cases with a missing covariate ({counts}) count in the bounds but not in the adjusted gap.")
    if analysis and records.held:
        adjusted = set(analysis.tables["results"].query("metric == 'adjusted_gap'")["period"])
        notes += [
            f"There is no adjusted gap {when}: the covariates give away the group, or are mostly missing."
            for period, when in study.periods.items()
            if period not in adjusted
        ]
    return notes


def _ranked(study: Study) -> list[Doubt]:
    return sorted(study.doubts, key=lambda doubt: list(_DOUBTS).index(doubt.kind))


def _is_aside(study: Study, doubt: Doubt) -> bool:
    return study.lead == "worst-case" and doubt.kind in _EXTRAPOLATION


def _thin_spots(study: Study, records: Records) -> list[str]:
    layout, found = records.layout, [*records.reading.warnings, *records.layout.left_out]
    rows = layout.rows[~layout.rows.index.duplicated()]
    for status in study.question.statuses:
        outcomes = rows.loc[rows["treated"] == status, "outcome"]
        if unseen := outcomes.isna().sum():
            found.append(
                f"{unseen:,} of {len(outcomes):,} {STATUSES[status]} cases have a missing outcome. They "
                "count in the treatment rates, and their outcomes are taken to be like the others'."
            )
    fewest = layout.rows.groupby(["comparison", "arm", "group"])["cluster"].nunique().min()
    if "cluster" in records.reading and fewest < _FEW_CLUSTERS:
        found.append(f"One group has only {fewest} clusters in one period. With so few, the intervals are too narrow.")
    if layout.curvature and rows.groupby(["arm", "group"])["distance"].nunique().min() < 3:
        found.append("One side of the cut-off has only two running values, so intervals cannot allow for curvature.")
    return found


def _sentence(study: Study, doubt: Doubt) -> str:
    form, sentence = _DOUBTS[doubt.kind]
    places = []
    for (block, group), figure in doubt.places.items():
        detail = "; ".join(filter(None, [study.experiment.blocks[block], form.format(figure)]))
        places.append(study.experiment.groups[group] + (f" ({detail})" if detail else ""))
    anchors, unseen = _UNMOVED[:: 1 if doubt.status == TREATED else -1]
    if len(study.experiment.values) > 2:
        sentence = sentence.replace("mean {outcome}", "share with one value of the {outcome}")
    return sentence.format(
        places=" and ".join(places) if len(places) == 2 else listing(places, 4),
        outcome=f"outcome if {STATUSES[doubt.status or 0]}",
        anchors=anchors,
        unseen=unseen,
        never="lower" if study.question.effect == "raises" else "raise",
    )


def _failed_checks(analysis: Analysis) -> list[str]:
    study, found = analysis.study, []
    for check, sentence in _FAILED_CHECKS.items():
        places = []
        for row in analysis.failed[analysis.failed["check"] == check].itertuples():
            what = row.variable if check in ("first_stage", "balance") else row.variable.replace("_", " ")
            if check == "sorting":
                what = "above it" if row.estimate > 0 else "below it"
            among = f", {row.subgroup}" if isinstance(row.subgroup, str) and row.subgroup != EVERYONE else ""
            places.append(f"{what} for {study.names[row.group]}{among} (p = {row.p_value:.2g})")
        if places:
            found.append(sentence.format(listing(places, 4)))
    done = analysis.tables["checks"]["check"]
    if study.scenario.design == "did" and not (done == "pre_trend").any():
        found.append("Pre-trends cannot be tested: that takes two periods before the reform, and enough clusters.")
    if study.scenario.design == "rd" and (done == "sorting").sum() < 2:
        found.append("Sorting at the cut-off cannot be tested: that takes four running values and 20 cases a side.")
    return found
