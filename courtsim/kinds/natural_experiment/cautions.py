"""The warnings, in sentences."""

import numpy as np
import pandas as pd

from casefiles.errors import listing
from courtsim.kinds.natural_experiment.study import Study
from estimation.natural_experiment.arms import STATUSES, TREATED
from estimation.natural_experiment.checks import EVERYONE
from estimation.natural_experiment.doubts import WEAK_F, Doubt, Kind, find_doubts

_ALARM = 0.05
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


def doubts(study: Study, seed: int) -> list[str]:
    return [_sentence(study, doubt) for doubt in find_doubts(study.experiment, study.question, seed)]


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


def failed_checks(study: Study, checks: pd.DataFrame) -> list[str]:
    """Each family of checks raises a false alarm one time in twenty at most (Bonferroni)."""
    stages = checks[checks["check"] == "first_stage"]
    overall = stages[stages["variable"] == EVERYONE].set_index("group")["estimate"]
    against = np.sign(stages["estimate"]) == -np.sign(stages["group"].map(overall).astype(float))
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
        family = checks[checks["check"] == check]
        failed = family[family["p_value"] * len(family) < _ALARM]
        if check == "first_stage":
            failed = failed[against[failed.index]]
        if len(failed):
            named = (
                f"{row.variable if check in ('first_stage', 'balance') else row.variable.replace('_', ' ')} "
                f"for {study.names[row.group]} (p = {row.p_value:.2g})"
                for row in failed.itertuples()
            )
            warnings.append(sentence.format(listing(named, 4)))
    if study.design == "did" and not (checks["check"] == "pre_trend").any():
        warnings.append("Pre-trends cannot be tested: that takes two periods before the reform, and enough clusters.")
    return warnings
