"""The flow of cases in the table of estimates."""

import numpy as np
import pandas as pd

from casefiles.records.histories import Histories
from estimation.caseflow.incidence import incidence
from estimation.caseflow.model import CaseFlow
from estimation.caseflow.spells import ENDS
from estimation.sentencing.design import tidy


def flow_estimates(flow: CaseFlow, histories: Histories) -> pd.DataFrame:
    """Rows of the estimates table."""
    groups = ["all", *(f"county={county}" for county in flow.counties)]
    drift, hazards = flow.filings, flow.hazards
    rates = 7 * flow.filing_rates * drift.level[1:] * drift.level[0]
    errors = np.append(drift.level_sd[0], np.hypot(drift.level_sd[0], drift.level_sd[1:]))
    rates, pending = (np.append(n.sum(), n) for n in (rates, np.bincount(flow.pending.county, minlength=len(rates))))
    found = incidence(histories, flow.start.day)
    rows = [
        tidy("filings_per_week", groups, rates, rates * errors),
        tidy("pending_cases", groups, pending.astype(float)),
        tidy("recent_pace", groups, flow.pace.level, flow.pace.level * flow.pace.level_sd),
        tidy("median_days_to_close", "all", found.days_to_close(0.5)),
        tidy("p90_days_to_close", "all", found.days_to_close(0.9)),
    ]
    if histories.outcomes_known:
        shares = found.closed[:, -1] / found.closed[:, -1].sum()
        rows.append(tidy("outcome_share", [f"outcome={name}" for name in ENDS[1:]], shares))
    if flow.has_hearings:
        events = hazards.gap_events.sum(axis=1)
        ended = np.maximum(events.sum(axis=1), 1)
        share = 1 - events[:, 0] / ended
        stages = [f"stage={name}" for name in flow.stages]
        rows.append(tidy("share_closing_next", stages, share, np.sqrt(share * (1 - share) / ended)))
    return pd.concat(rows, ignore_index=True).dropna(subset="estimate")
