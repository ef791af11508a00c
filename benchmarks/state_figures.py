"""Estimate the synthetic state's figures from the real records: `python -m benchmarks.state_figures`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from benchmarks.real_data import real_model
from estimation.sentencing.aggregates import state_figures
from estimation.sentencing.model import CourtModel
from simulator.court.parameters import Span
from simulator.court.studies.validation import observed_figures

TARGET = Path(__file__).parent.parent / "scenarios" / "synthetic_state.json"


def estimate(model: CourtModel) -> Any:
    _, shopping = observed_figures(model.docket, model, Span(0, model.docket.weeks))
    figures = asdict(state_figures(model, float(shopping.moments[0])))
    return json.loads(json.dumps(figures), parse_float=lambda text: round(float(text), 4))


if __name__ == "__main__":
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in estimate(real_model()).items()]
    TARGET.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
