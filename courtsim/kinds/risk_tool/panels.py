"""The synthetic trial's cases, for export."""

import pandas as pd

from courtsim.kinds.risk_tool.study import synthetic_records
from scenarios.risk_tool import RiskToolScenario
from simulator.risk_tool.synthetic import OUTCOMES

_CASES = {
    "day": "The hearing day, counted from 1",
    "treated": "1 if the judge saw the score",
    "male": "1 for a man",
    "white": "1 for a white defendant",
    "age": "Age in years",
    "prior_convictions": "Earlier convictions, up to 6",
    "felony": "1 if the charge is a felony",
    "recommendation": "1 if the tool advises more than the mildest decision",
    "decision": "The judge's decision; 0 is the mildest",
    **dict.fromkeys(OUTCOMES, "1 if this outcome followed"),
    "decision_control": "The decision without the score, which a real trial sees in one arm only",
    "decision_treated": "The decision with the score, which a real trial sees in one arm only",
    **{
        f"{name}_stratum": "The mildest decision that prevents this outcome; the harshest plus 1 if none"
        for name in OUTCOMES
    },
    "risk_score": "The tool's score, from 1 to 6",
}
CODEBOOK = {"cases": _CASES}


def chunks(scenario: RiskToolScenario) -> list[dict[str, pd.DataFrame]]:
    return [{"cases": synthetic_records(scenario)}]
