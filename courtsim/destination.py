"""Whether a command may write to a folder, decided before its work starts."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from casefiles.errors import InputError
from casefiles.folders import MANIFEST, check_folder, earlier_manifest, same_file

# What a kind's command may write beside the report and the panels. A file that is missing from this list is still
# never overwritten, but the refusal comes only after the work.
_COURT_RUN = "results.csv comparisons.csv estimates.csv disagreements.csv uncertainty.csv"
_BACKTEST = "backtest.csv backtest_errors.csv"
_BAIL = "results.csv estimates.csv judges.csv judge_traits.csv checks.csv bandwidths.csv fit_check.csv"
_BAIL += " samples.csv included_variables.csv"
_FILES = {
    ("court", "run"): _COURT_RUN,
    ("court", "compare"): _COURT_RUN,
    ("court", "fit"): "estimates.csv links.csv model.json records.parquet days.parquet counties.parquet links.parquet "
    "refits.parquet cases.parquet hearings.parquet",
    ("court", "forecast"): f"results.csv comparisons.csv estimates.csv forecast.csv target.csv {_BACKTEST}",
    ("court", "validate"): f"results.csv validation.csv validation_groups.csv naive.csv months.csv {_BACKTEST}",
    ("court", "calibrate"): "results.csv calibration.csv moments.csv calibrated.yaml",
    ("court", "optimize"): f"{_COURT_RUN} search.csv finalists.yaml",
    ("bail", "run"): f"{_BAIL} comparisons.csv quotas.csv",
    ("bail", "fit"): f"{_BAIL} model.json judges.parquet",
    ("natural-experiment", "run"): "results.csv checks.csv truth.csv",
    ("risk-tool", "run"): "results.csv sensitivity.csv decisions.csv power.csv diagnostics.csv balance.csv scores.csv",
}
_PANELS = {"court": ["cases", "county_weeks", "judge_weeks", "hearings"], "bail": ["cases", "judges"]}
# These are named after what the data hold.
REPORT_PARTS = ["figures/*", "tables/*"]


def expected_files(kind: str, command: str, panel: str | None) -> list[str]:
    names = _FILES.get((kind, command), "results.csv comparisons.csv").split()
    if panel:
        names += ["panels/codebook.csv", *(f"panels/{name}.{panel}" for name in _PANELS.get(kind, ["cases"]))]
    return [*names, "report.html"]


def files_in(folder: Path, name: str) -> list[str]:
    """What a sub-folder holds. Calendars are read a folder at a time, so ours must not join anyone else's."""
    found = [path for path in (folder / name).glob("*") if path.is_file() and not path.name.startswith((".", "~$"))]
    return [f"{name}/{path.name}" for path in found]


def check_destination(
    folder: Path,
    manifest: Mapping[str, Any],
    names: Iterable[str],
    inputs: Mapping[Path, str] | None = None,
    again: Iterable[str] = (),
) -> list[str]:
    """Refuse if saving `names` would lose anything, and return the files that it would replace.

    `inputs` says what each path is. `again` is as for `check_folder`.
    """
    earlier = earlier_manifest(folder)
    if all(earlier.get(key) == manifest.get(key) for key in ("command", "kind")):
        names = [*names, *(name for name in earlier["files"] if "/" not in name)]
    ours = check_folder(folder, [MANIFEST, *names], again)
    present = [name for name in earlier.get("files", ()) if (folder / name).exists()]
    held, coming = _contents(earlier), _contents(manifest)
    if present and held != coming and (held != "a result" or manifest["command"] == "data"):
        raise InputError(str(folder), f"it holds {held}, which this would replace", "Choose another --out.")
    replaced = {place for name in ours for place in ((folder / name).resolve(), *(folder / name).resolve().parents)}
    for source, what in (inputs or {}).items():
        if same_file(source, folder):
            raise InputError(str(folder), f"saving here would mix the result with {what}", "Choose another --out.")
        if any(same_file(source, place) for place in replaced):
            raise InputError(str(folder), f"saving here would replace {what}", "Choose another --out.")
    return ours


def _contents(manifest: Mapping[str, Any]) -> str:
    """What a folder holds. Anything that later commands read is replaced only by its like."""
    return {
        "fit": f"a fitted model of kind {manifest.get('kind')}",
        "data": "synthetic input data" if manifest.get("synthetic") else "downloaded input data",
        "calibrate": "a calibrated scenario",
        "optimize": "the calendars of a search",
    }.get(str(manifest.get("command")), "a result")
