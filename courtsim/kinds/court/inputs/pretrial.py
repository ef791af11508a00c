"""The `pretrial` block: bail judges from the bail model, in front of the court."""

from functools import partial

from calendars.docket import Docket
from casefiles.errors import InputError
from casefiles.values import as_flag
from courtsim.kinds.bail.store import load_model
from estimation.arrays import Floats
from scenarios.court import policy as keys
from simulator.bail import NEW_YORK, BailModel, draw_bench
from simulator.court.parameters import Pretrial


def pretrial_of(block: keys.Pretrial, docket: Docket, cost_per_day: float | None = None) -> Pretrial:
    # A jail population can be had without race, but the racial gaps that the block is otherwise for cannot.
    if "black" not in docket.records and not docket.histories:
        raise InputError(
            "pretrial", "the records do not give defendants' race", "Map data.columns.black, or remove the block."
        )
    model = load_model(block.model) if block.model else NEW_YORK[block.parameters]
    try:
        black = [as_flag(str(group), "black") for group in model.groups]
    except ValueError:
        black = []
    if sorted(black) != [0, 1]:
        problem = f"its groups are {' and '.join(map(str, model.groups))}, and the court needs to know which is Black"
        raise InputError("pretrial.model", problem, "Fit it with groups white and black, or 0 and 1 where 1 is Black.")
    order = [black.index(0), black.index(1)]
    release = partial(_release, model, block.policy, block.judges, order)
    cost = cost_per_day if block.jail_cost_per_day is None else block.jail_cost_per_day
    return Pretrial(release, block.detention_cost_months_per_week, cost)


def _release(model: BailModel, policy: str, judges: int, order: list[int], seed: int, replication: int) -> Floats:
    """The court never sees misconduct, so release is averaged over it."""
    bench = draw_bench(model, policy, judges, seed, replication)
    chances = bench.release_probability
    return (chances[..., 0] * (1 - bench.mean_risk) + chances[..., 1] * bench.mean_risk)[:, order]
