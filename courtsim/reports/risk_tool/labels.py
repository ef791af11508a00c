"""The results as findings, tables and figures take them: named for people, without the meaningless."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from casefiles.errors import listing
from courtsim.kinds.risk_tool.inputs import Inputs
from courtsim.kinds.risk_tool.run import Analysis
from courtsim.style import with_interval
from estimation.arrays import Floats, Ints
from estimation.results import FIGURES
from estimation.risk_tool.strata import comparison_name
from estimation.risk_tool.trial import EVERYONE

METHOD_NAMES = {
    "bayes": "Bayesian model",
    "frequentist": "Hájek estimator",
    "random-effects": "Hájek estimator with day effects",
    "binary": "Binary decision",
}
ARM_NAMES = {"control": "Without the score", "treated": "With the score"}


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
        self._decisions = decision_names(inputs)

    def select(self, method: str | None, metric: str, keys: Mapping[str, object] | None = None) -> pd.DataFrame:
        return where(self.results, {"method": method, "metric": metric, **(keys or {})})

    def overall(self) -> pd.DataFrame:
        """The effects on the mildest decision and then on each outcome, with their `rate` without the score."""
        keys = {"subgroup": EVERYONE}
        mildest = self.select("difference", "effect_on_decision", {**keys, "decision": 0})
        both = pd.concat([mildest, self.select("difference", "effect_on_outcome", keys)], ignore_index=True)
        return both.assign(rate=self.analysis.control_rates[: len(both)])

    def safe_effects(self) -> pd.DataFrame:
        """By outcome, the leading method's effect on safe cases' chance of the mildest decision."""
        return self.select(self.method, "apce", {"subgroup": EVERYONE, "stratum": 0, "decision": 0})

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
        for _, row in where(results, {"metric": "stratum_share_unordered"}).query("ci_high < 0").iterrows():
            squeezed = where(results, dict(row[["method", "outcome", "stratum"]])).index
            results.loc[squeezed.drop(row.name), FIGURES] = np.nan
        return results


def decision_names(inputs: Inputs) -> list[str]:
    return [f"decision {name}" if name[:1].isdigit() else name for name in inputs.decisions]


def unlike_arms(inputs: Inputs) -> list[str]:
    """What the arms differ in by more than chance allows."""
    return [*inputs.checks.balance.query("out_of_balance == 1")["term"], *inputs.checks.uneven]


def impossible_shares(outcome: str, xi: float, impossible: Floats, strata: Ints) -> str:
    shares = listing(f"{stratum} ({impossible[stratum]:.1%} of cases)" for stratum in strata)
    return f"{outcome} at ξ = {xi:g}: this implies probabilities outside [0, 1] in stratum {shares}"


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


def is_clear(row: pd.Series) -> bool:
    return bool(row["ci_low"] > 0 or row["ci_high"] < 0)
