"""The results as findings, tables and figures take them: named for people, without the meaningless."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from courtsim.kinds.risk_tool.run import Analysis
from courtsim.style import with_interval
from estimation.results import FIGURES
from estimation.risk_tool.strata import comparison_name

METHOD_NAMES = {
    "bayes": "Bayesian model",
    "frequentist": "Hájek estimator",
    "random-effects": "Hájek estimator with day effects",
    "binary": "Binary decision",
}


class Display:
    """`results` and `decisions` hold the ρ nearest 0 only. `method` is the one that leads the report."""

    def __init__(self, analysis: Analysis) -> None:
        inputs, scenario = analysis.inputs, analysis.inputs.scenario
        self.scenario, self.trial, self.analysis = scenario, inputs.trial, analysis
        self.tables, self.rho = analysis.tables, min(scenario.rho, key=abs)
        self.methods = [method for method in METHOD_NAMES if method in scenario.methods]
        self.method = next(iter(self.methods), None)
        results = self.tables["results"]
        self.results = self._meaningful(results[results["rho"].isna() | (results["rho"] == self.rho)])
        self.decisions = where(self.tables["decisions"], {"rho": self.rho}) if self.method == "bayes" else None
        self._decisions = [f"decision {name}" if name[:1].isdigit() else name for name in inputs.decisions]

    def select(self, method: str | None, metric: str, keys: Mapping[str, object] | None = None) -> pd.DataFrame:
        return where(self.results, {"method": method, "metric": metric, **(keys or {})})

    def merges_decisions(self, method: str | None) -> bool:
        return method == "binary" and self.trial.levels > 2

    def decision_names(self, method: str | None = None) -> list[str]:
        return [self._decisions[0], "any harsher"] if self.merges_decisions(method) else self._decisions

    def stratum_names(self, method: str | None = None) -> list[str]:
        levels = len(self.decision_names(method))
        middle = ["preventable"] if levels == 2 else [f"prevented by {name}" for name in self._decisions[1:]]
        return ["safe", *middle, "risky"]

    def method_name(self, method: str) -> str:
        return METHOD_NAMES[method] + (f", ρ = {self.rho:g}" if method == "bayes" else "")

    def _meaningful(self, results: pd.DataFrame) -> pd.DataFrame:
        """Blanks effects in strata of negative share, and the model's figures for groups it cannot see."""
        unsound: list[tuple[str, pd.DataFrame]] = [
            (name, where(results, {"method": "bayes"})) for name in self.analysis.inputs.unmodelled
        ]
        weighted = results[~results["metric"].isin(["stratum_share", "apce_times_share", "apce_strong_monotonicity"])]
        for _, row in results[(results["metric"] == "stratum_share") & (results["estimate"] < 0)].iterrows():
            unsound.append((row["subgroup"], where(weighted, dict(row[["method", "outcome", "stratum"]]))))
        results = results.copy()
        for name, rows in unsound:
            comparisons = [comparison_name(groups) for groups in self.scenario.fairness if name in groups]
            results.loc[rows.index[rows["subgroup"].isin([name, *comparisons])], FIGURES] = np.nan
        return results


def where(table: pd.DataFrame, keys: Mapping[str, object]) -> pd.DataFrame:
    chosen = np.ones(len(table), bool)
    for key, value in keys.items():
        chosen &= table[key].to_numpy(object, na_value="") == value
    return table[chosen]


def points(row: pd.Series, signed: bool = True) -> str:
    """A probability and its interval, in percentage points."""
    return with_interval(100 * row["estimate"], 100 * row["ci_low"], 100 * row["ci_high"], 1, signed)


def excludes_zero(table: pd.DataFrame) -> pd.DataFrame:
    return table[(table["ci_low"] > 0) | (table["ci_high"] < 0)]
