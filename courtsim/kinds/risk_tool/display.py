"""The results as findings, tables and figures take them: named for people, without the meaningless."""

from collections.abc import Mapping

import pandas as pd

from courtsim.kinds.risk_tool.analysis import Analysis, main_rho
from courtsim.kinds.risk_tool.inputs import Inputs
from courtsim.style import with_interval
from estimation.risk_tool.strata import comparison_name
from scenarios.risk_tool import RiskToolScenario

METHOD_NAMES = {
    "bayes": "Bayesian model",
    "frequentist": "Hájek estimator",
    "random-effects": "Hájek estimator with day effects",
    "binary": "Binary decision",
}


class Display:
    """`results` and `decisions` hold the ρ nearest 0 only. `method` is the one that leads the report."""

    def __init__(self, scenario: RiskToolScenario, inputs: Inputs, analysis: Analysis) -> None:
        self.scenario, self.trial, self.analysis = scenario, inputs.trial, analysis
        self.tables, self.rho = analysis.tables(), main_rho(scenario)
        self.methods = [method for method in METHOD_NAMES if method in scenario.methods]
        self.method = next(iter(self.methods), None)
        results = self.tables["results"]
        self.results = self._meaningful(results[results["rho"].isna() | (results["rho"] == self.rho)])
        self.decisions = (
            where(self.tables["decisions"], {"rho": self.rho}) if self.method == "bayes" else None
        )
        self.decision_names = [
            f"decision {name}" if name[:1].isdigit() else name for name in inputs.decisions
        ]

    def select(
        self, method: str | None, metric: str, keys: Mapping[str, object] | None = None
    ) -> pd.DataFrame:
        return where(self.results, {"method": method, "metric": metric, **(keys or {})})

    def stratum_names(self, method: str | None = None) -> list[str]:
        levels = 2 if method == "binary" else self.trial.levels
        middle = (
            ["preventable"] if levels == 2 else [f"prevented by {name}" for name in self.decision_names[1:]]
        )
        return ["safe", *middle, "risky"]

    def method_name(self, method: str) -> str:
        return METHOD_NAMES[method] + (f", ρ = {self.rho:g}" if method == "bayes" else "")

    def _meaningful(self, results: pd.DataFrame) -> pd.DataFrame:
        """Blanks the effects within strata of negative share, and the comparisons that use them."""
        results = results.copy()
        negative = results[(results["metric"] == "stratum_share") & (results["estimate"] < 0)]
        blankable = ~results["metric"].isin(["stratum_share", "apce_times_share", "apce_strong_monotonicity"])
        for row in negative.itertuples():
            names = [comparison_name(groups) for groups in self.scenario.fairness if row.subgroup in groups]
            hit = where(
                results[blankable], {"method": row.method, "outcome": row.outcome, "stratum": row.stratum}
            )
            hit = hit[hit["subgroup"].isin([row.subgroup, *names])]
            results.loc[hit.index, ["estimate", "se", "ci_low", "ci_high"]] = float("nan")
        return results


def where(table: pd.DataFrame, keys: Mapping[str, object]) -> pd.DataFrame:
    for key, value in keys.items():
        table = table[table[key].isin([value])]
    return table


def points(row: pd.Series, signed: bool = True) -> str:
    """A probability and its interval, in percentage points."""
    return with_interval(100 * row["estimate"], 100 * row["ci_low"], 100 * row["ci_high"], 1, signed)


def excludes_zero(table: pd.DataFrame) -> pd.DataFrame:
    return table[(table["ci_low"] > 0) | (table["ci_high"] < 0)]
