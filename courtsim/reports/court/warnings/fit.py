"""Every fit that did not converge, is not identified, or rests on very little."""

from collections.abc import Container, Iterator

from casefiles.errors import listing
from estimation.sentencing.model import CourtModel
from estimation.sentencing.shopping.choice import FEWEST_JUDGES, Choice
from estimation.sentencing.summary import undated_bias

_FEW_TRIALS, _FEW_PLEAS = 50, 20
_OVERDISPERSED = 1.5
_SENSITIVE = 0.25
_OBSTACLES = {
    "one judge at a time": "no county has two judges within the window",
    "too few judges": f"fewer than {FEWEST_JUDGES} judges share a county within the window, or all rests on one",
    "judges alike": "the judges that a case could have had hardly differ in custody",
    "days follow cases": "there is no calendar, and most days in the records hold one case, so none can look busy",
    "no convergence": "the estimate did not converge",
}


def doubts(model: CourtModel, used: Container[str] | None = None) -> list[str]:
    """With `used`, only those about these parts: models by name, `trials`, and estimators of service rates."""
    return [text for part, text in _doubts(model) if used is None or part in used]


def of_shopping(model: CourtModel, choice: Choice, imposed: bool = False) -> list[str]:
    """`imposed` says that some policy has shopping which the records did not supply."""
    if choice.obstacle:
        effect = "Where shopping is imposed, its effects are" if imposed else "It is left out, and its effects are"
        return [f"Shopping is not identified: {_OBSTACLES[choice.obstacle]}. {effect} unknown, not zero."]
    if not choice.shown:
        seen = (
            "harsher judges get more pleas"
            if choice.strength > choice.half_width
            else "milder judges get no clear excess"
        )
        return [f"The records show no shopping: {seen}. No effect of changing it is called clear."]
    custody, correlation = undated_bias(model)
    undated = (
        f" Here {custody:.0%} of undated cases got custody, and harsher judges have more of them (r = "
        f"{correlation:.2f})."
        if correlation > 0.3
        else ""
    )
    return [
        "What looks like shopping may not be: records that lack some judges' pleas without custody, or a court that "
        f"sends light cases to certain judges, would look the same.{undated}"
    ]


def _doubts(model: CourtModel) -> Iterator[tuple[str, str]]:
    estimates, trials = model.estimates, int(model.docket.records["trial"].sum())
    if not estimates.from_trials:
        yield (
            "trials",
            (
                "Too few trials ended in custody, so the chance and length of custody after trial are not identified. "
                "All cases stand in for trials, so trial sentences are probably too short, and the bargaining model "
                "cannot run."
            ),
        )
    elif trials < _FEW_TRIALS:
        yield "trials", f"Sentences after trial, and the bargaining model, rest on only {trials} trials, and are rough."
    fits = [
        *(
            (
                "trials" * (name == estimates.trial_method),
                f"{name} model of trial sentences",
                fit.conviction.converged and fit.length.converged,
            )
            for name, fit in estimates.trials.items()
        ),
        *(
            ("bargaining" * (name == estimates.cost_method), f"{name} distribution of trial costs", fit.converged)
            for name, fit in estimates.costs.items()
        ),
        ("judge-effects", "judge-effects model", estimates.judge_effects.converged),
    ]
    yield from (
        (part, f"The {name} did not converge; do not rely on its estimates.") for part, name, good in fits if not good
    )
    if thin := [judge for judge, hull in estimates.hulls.items() if hull.pleas < _FEW_PLEAS]:
        yield (
            "bargaining",
            (
                f"In the bargaining model, a judge who heard fewer than {_FEW_PLEAS} pleas looks too lenient: "
                f"{listing(thin)}. One with none takes the whole court's range of pleas."
            ),
        )
    yield from _service_doubts(model)


def _service_doubts(model: CourtModel) -> Iterator[tuple[str, str]]:
    poisson = model.estimates.poisson_rates
    full, trimmed = model.estimates.regression_rates, model.estimates.trimmed_regression_rates
    spread = f"Clean days have mean {poisson.mean:.1f} pleas and variance {poisson.variance:.1f}, far from Poisson."
    overdispersed = poisson.variance > _OVERDISPERSED * poisson.mean
    if poisson.doubts:
        reasons = "; ".join(poisson.doubts)
        yield "adam", f"The Poisson service rates (Adam) are not identified: {reasons}.{f' {spread}' * overdispersed}"
    elif overdispersed:
        yield "adam", f"{spread} Prefer service_rates: regression to the Adam estimates."
    if not full.identified:
        yield (
            "regression",
            (
                "The regression does not identify the service rates: days sat do not clearly rise with both pleas and "
                "trials."
            ),
        )
    elif abs(trimmed.plea_days / full.plea_days - 1) > _SENSITIVE:
        yield (
            "regression",
            (
                f"Waits rest on a pace that leans on judges with more than {model.estimates.busiest_day} sentences in "
                f"a day. Without them, a plea takes {trimmed.plea_days:.3f} days, not {full.plea_days:.3f}, and a "
                f"trial {trimmed.trial_days:.1f}."
            ),
        )
