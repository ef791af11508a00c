"""The held-out forecast beside naive ones, and beside the best that sampling noise allows."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from calendars.docket import Docket
from calendars.imputation import RECORDED
from estimation.arrays import Floats
from estimation.intervals import LEVEL, Z
from estimation.sentencing.model import CourtModel
from estimation.shrinkage import shrink
from estimation.streams import stream
from simulator.court.parameters import Span
from simulator.court.studies.validation import (
    CORRELATIONS,
    RATES,
    Comparison,
    correlation,
    observed_figures,
)

AGAIN = "the first half again"
COLUMNS = ["model", "metric", "naive_method", "naive", "ceiling", "against_naive"]
_RESAMPLES = 1_000


def beside_naive(docket: Docket, early: CourtModel, span: Span, later: Comparison) -> pd.DataFrame:
    """A row for each model, figure and naive method, with the hardest to beat first.

    `against_naive` is `beats` or `loses` where the gap is beyond noise, and otherwise `ties`.
    """
    first = observed_figures(docket, early, replace(span, offset=0, weeks=span.offset))[0]
    first["statewide"][RATES.index("cases")] *= span.weeks / span.offset
    rows = []
    for model, statewide in later.statewide.groupby("model", sort=False):
        for (_, row), naive in zip(statewide.iterrows(), first["statewide"], strict=False):
            gain = abs(naive - row["observed"]) - abs(row["simulated"] - row["observed"])
            margin = Z * np.fmax(row["noise_sd"], row["observed_se"])
            rows.append((model, row["metric"], AGAIN, naive, np.nan, _outcome(gain - margin, gain + margin)))
        for name, (kind, metric) in CORRELATIONS.items():
            mine = later.groups[(later.groups["model"] == model) & later.groups["group"].str.startswith(f"{kind}=")]
            real, made = mine.loc[mine["metric"] == metric, ["observed", "simulated"]].to_numpy().T
            counts = mine.loc[mine["metric"] == "cases", "observed"].to_numpy()
            ceiling = _ceiling(real, _sampling_variance(docket, span, metric, counts))
            forecasts = {AGAIN: first[kind][:, RATES.index(metric)]}
            forecasts |= dict(_caseloads(early, span)) if metric == "cases" else {}
            scores = {method: correlation(real, forecast) for method, forecast in forecasts.items()}
            for method in sorted(scores, key=lambda method: -np.nan_to_num(scores[method], nan=-2)):
                outcome = _outcome(*_gain(real, made, forecasts[method]))
                rows.append((model, name, method, scores[method], ceiling, outcome))
    return pd.DataFrame(rows, columns=COLUMNS).dropna(subset="naive").reset_index(drop=True)


def by_month(docket: Docket) -> pd.DataFrame:
    """The dated records' volume and custody."""
    dated = docket.records[docket.records["date_source"] == RECORDED]
    custody = (dated["sentence_months"] > 0).groupby(dated["date"].dt.to_period("M").rename("month"))
    return custody.agg(cases="size", incarceration_rate="mean").reset_index().astype({"month": "str"})


def _outcome(low: float, high: float) -> str | None:
    return None if np.isnan(low) else "beats" if low > 0 else "loses" if high < 0 else "ties"


def _caseloads(early: CourtModel, span: Span) -> Iterator[tuple[str, Floats]]:
    """Judges' later caseloads if each county's were shared by days sat; and that times each one's shrunken draw."""
    judges, records, sittings = list(early.estimates.hulls), early.docket.records, early.docket.sittings()
    sittings["later"] = sittings["week"] >= span.offset
    days = sittings.groupby(["later", "county"])["days"].transform("sum")
    sittings["due"] = sittings["days"] / days * sittings["county"].map(records["county"].value_counts()).fillna(0)
    ahead = sittings[sittings["later"]].groupby("judge")["due"].sum().reindex(judges, fill_value=0)
    yield "days sat", ahead.to_numpy(float)

    keys = ["week", "county", "judge"]
    past = sittings[~sittings["later"] & (sittings["due"] > 0)]
    past = past.join(records.groupby(keys).size().rename("cases"), on=keys).fillna(0)
    totals = past.groupby("judge")[["cases", "due"]].sum()
    draw = totals["cases"] / totals["due"]
    scatter = ((past["cases"] - past["due"] * past["judge"].map(draw)) ** 2 / past["due"]).sum()
    if scatter > 0 and len(past) > len(totals) > 1:
        found = shrink(draw.to_numpy(), scatter / (len(past) - len(totals)) / totals["due"].to_numpy())
        shrunk = pd.Series(found.mean, draw.index).reindex(judges, fill_value=found.prior_mean)
        yield "days sat, times each judge's earlier draw of cases", (ahead * shrunk).to_numpy()


def _sampling_variance(docket: Docket, span: Span, metric: str, counts: Floats) -> Floats:
    if metric == "cases":
        return counts
    cases = docket.records[docket.records["week"] >= span.offset]
    months = cases["sentence_months"]
    values = months[~cases["trial"]] if metric == "mean_plea_months" else months > 0
    return values.var() / np.maximum(counts, 1)


def _ceiling(observed: Floats, variances: Floats) -> float:
    """The correlation that the groups' true values would have with these noisy ones."""
    known = np.isfinite(observed)
    if known.sum() < 3 or not np.ptp(observed[known]):
        return np.nan
    return float(np.sqrt(max(1 - variances[known].mean() / observed[known].var(ddof=1), 0)))


def _gain(observed: Floats, model: Floats, naive: Floats) -> tuple[float, float]:
    """An interval for the model's correlation less the naive one's, by resampling the groups."""
    table = np.column_stack([observed, model, naive])
    table = table[np.isfinite(table).all(axis=1)]
    if len(table) < 3:
        return np.nan, np.nan
    draws = table[stream(0, "naive forecasts").integers(len(table), size=(_RESAMPLES, len(table)))]
    draws = draws - draws.mean(axis=1, keepdims=True)
    draws /= np.maximum(np.linalg.norm(draws, axis=1, keepdims=True), 1e-12)
    gains = (draws[..., 0] * (draws[..., 1] - draws[..., 2])).sum(axis=1)
    low, high = np.quantile(gains, [(1 - LEVEL) / 2, (1 + LEVEL) / 2])
    return float(low), float(high)
