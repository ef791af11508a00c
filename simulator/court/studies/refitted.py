"""An experiment run again on each refit of its courts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy

from estimation.arrays import Floats
from estimation.intervals import Z
from estimation.mapping import Mapper
from estimation.sentencing.model import CourtModel, Refit
from estimation.sentencing.refits import Kind, Refits
from estimation.sentencing.shopping.choice import STRONGEST
from simulator.court.assembly import CourtSettings, refitted
from simulator.court.caseflow.bench import redrawn
from simulator.court.measures.metrics import measure
from simulator.court.pace import service_rates
from simulator.court.parameters import Court
from simulator.court.seating.seats import REPEATED_REPLICATIONS
from simulator.court.studies.replications import Arrays, Experiment, Summary

Sources = dict[str, tuple[CourtModel, CourtSettings]]


@dataclass(frozen=True)
class _Source:
    """One court of the experiment. `fit` is its model's place among the distinct ones."""

    fit: int
    settings: CourtSettings
    court: Court
    policies: list[str]
    strength_error: float


def refit_figures(
    kind: Kind, count: int, experiment: Experiment, sources: Sources, summary: Summary, mapper: Mapper
) -> Iterator[Floats]:
    """For each refit that did not fail: (replications, the summary's keys). The models must hold the refits."""
    if not count:
        return
    models = list({id(model): model for model, _ in sources.values()}.values())
    courts: dict[tuple[int, CourtSettings], _Source] = {}
    for name, (model, settings) in sources.items():
        key = (next(place for place, other in enumerate(models) if other is model), settings)
        if key not in courts:
            # A refit keeps the estimator of service rates that the real fit chose.
            kept = replace(settings, service_rates=service_rates(model, settings.service_rates).source)
            error = np.nan_to_num(model.shopping(settings.window_weeks).half_width / Z)
            courts[key] = _Source(key[0], kept, experiment.plans[name].court, [], float(error))
        courts[key].policies.append(name)
    tasks = [(number, [getattr(model, kind)[number] for model in models]) for number in range(count)]
    # Evenly spread errors in β, so that few draws measure its share well.
    errors = scipy.special.ndtri((np.arange(count) + 0.5) / count)
    errors /= errors.std(ddof=1) if count > 1 else 1
    smooth = replace(experiment, smooth=True, posterior_judges=False)
    work = partial(_figures, kind, smooth, [Refits.of(model) for model in models], list(courts.values()), errors)
    for answer in mapper(work, [task for task in tasks if all(task[1])], f"Running the {kind}"):
        yield summary.completed(answer["figures"])


def _figures(
    kind: Kind,
    experiment: Experiment,
    fits: list[Refits],
    sources: list[_Source],
    errors: Floats,
    task: tuple[int, list[Refit]],
) -> Arrays:
    number, refits = task
    models = [fit.as_model(kind, number, refit) for fit, refit in zip(fits, refits, strict=True)]
    plans = dict(experiment.plans)
    for source in sources:
        model = models[source.fit]
        if kind == "draws":  # β's error lies among judges, which a bootstrap of cases would miss
            strength = source.court.shopping_strength + source.strength_error * errors[number]
        else:
            strength = model.shopping(source.settings.window_weeks).strength
        court = refitted(source.court, model, source.settings, float(np.clip(strength, -STRONGEST, STRONGEST)))
        court = redrawn(court, number) if kind == "draws" and court.whole else court
        plans |= {name: plans[name].in_court(court) for name in source.policies}
    return _repeated(replace(experiment, plans=plans))


def flow_figures(count: int, experiment: Experiment, summary: Summary, mapper: Mapper) -> Iterator[Floats]:
    """The same for whole cases without sentences, where the flow of cases is all that a draw changes."""
    for answer in mapper(partial(_with_flow_redrawn, experiment), range(count), "Running the draws"):
        yield summary.completed(answer["figures"])


def _with_flow_redrawn(experiment: Experiment, number: int) -> Arrays:
    plans = {name: plan.in_court(redrawn(plan.court, number)) for name, plan in experiment.plans.items()}
    return _repeated(replace(experiment, plans=plans))


def _repeated(experiment: Experiment) -> Arrays:
    runs = [[measure(history) for _, history in experiment.histories(run)] for run in range(REPEATED_REPLICATIONS)]
    return {"figures": np.array([np.concatenate(run) for run in runs])}
