"""How long `check` takes to read a large court's records and to refuse too many, and a full Excel panel to write."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from benchmarks.timing import Rows, command
from casefiles.reading import MAX_ROWS
from casefiles.writing import write_table

ROWS = 500_000
PANEL_REPLICATIONS = 58


def records(rows: int) -> pd.DataFrame:
    """Twelve columns for five years of 60 counties, with a case number that differs in every row."""
    rng = np.random.default_rng(1)
    county = rng.integers(60, size=rows)
    return pd.DataFrame(
        {
            "case_number": [f"CF{number:08d}" for number in range(rows)],
            "date": pd.bdate_range("2015-01-05", "2019-12-27")[rng.integers(1300, size=rows)],
            "county": [f"County {number}" for number in county],
            "judge": [f"Judge {number}" for number in 4 * county + rng.integers(4, size=rows)],
            "trial": (rng.random(rows) < 0.03).astype(int),
            "sentence_months": np.ceil(rng.gamma(1.5, 16, rows)) * (rng.random(rows) < 0.4),
            "offense_type": rng.choice(["drug", "property", "violent", "other"], rows),
            "seriousness": rng.integers(1, 9, rows),
            "criminal_history": rng.integers(1, 6, rows),
            "black": rng.integers(2, size=rows),
            "male": rng.integers(2, size=rows),
            "age": rng.integers(18, 70, rows),
        }
    )


def write_files(folder: Path) -> dict[str, Path]:
    """A scenario for each file, by what to call it."""
    table = records(ROWS)
    table.to_csv(folder / "a.csv", index=False)
    table.to_stata(folder / "a.dta", write_index=False, convert_dates={"date": "td"}, version=118)
    write_table(table, folder / "a.xlsx")
    header, _, body = (folder / "a.csv").read_text().partition("\n")
    (folder / "long.csv").write_text(f"{header}\n{body * (MAX_ROWS // ROWS)}{body.partition(chr(10))[0]}")
    names = {
        f"{ROWS:,} rows of {form}": f"a.{end}" for form, end in (("CSV", "csv"), ("Stata", "dta"), ("Excel", "xlsx"))
    }
    scenarios = {}
    for label, name in (names | {f"refusing {MAX_ROWS + 1:,} rows of CSV": "long.csv"}).items():
        scenarios[label] = folder / f"{name}.yaml"
        scenarios[label].write_text(f"data: {{sentencing: {name}, columns: {{case: case_number}}}}")
    return scenarios


def _timed(*arguments: object, status: int = 0) -> str:
    return "{:.1f} s of CPU, {:,.0f} MB".format(*command(*arguments, status=status, cpu=True))


def excel_panel(folder: Path) -> Rows:
    """A whole run whose panel of cases nearly fills a sheet, and the same run with Parquet's quick one."""
    scenario = folder / "panel.yaml"
    scenario.write_text(
        f"{{replications: {PANEL_REPLICATIONS}, parameter_draws: 0, sentencing_models: [judge-effects]}}"
    )
    command("run", scenario, "--replications", 1, "--jobs", 1)  # compiles the engine
    taken = {
        form: _timed("run", scenario, "--jobs", 1, "--panel", form, "--out", folder / form)
        for form in ("xlsx", "parquet")
    }
    rows = pq.read_metadata(folder / "parquet" / "panels" / "cases.parquet").num_rows
    return [(f"run, with a panel of {rows:,} cases as {form}", figures) for form, figures in taken.items()]


def speed() -> Rows:
    with tempfile.TemporaryDirectory() as scratch:
        checks = [
            (f"check, {label}", _timed("check", path, status=2 * ("refus" in label)))
            for label, path in write_files(Path(scratch)).items()
        ]
        return checks + excel_panel(Path(scratch))
