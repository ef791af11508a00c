import numpy as np
import pandas as pd
import pytest

import courtsim
from casefiles.errors import InputError
from courtsim.kinds import Job
from courtsim.kinds.court.inputs import docket_of
from scenarios.loading import load
from tests.support import toy_tables


def filled(source, folder, *answers, **keys):
    """The drafted scenario, with its blanks filled in order, and nothing else changed."""
    path = courtsim.init(folder / "scenario.yaml", source=source, **keys)
    text = path.read_text("utf-8")
    assert text.count("FILL IN") == len(answers), text
    for answer in answers:
        text = text.replace("FILL IN", str(answer), 1)
    path.write_text(text, "utf-8")
    return path


def test_a_messy_export_needs_only_its_blanks(tmp_path):
    records = toy_tables(cases=400)[0]
    months = records["sentence_months"]
    export = pd.DataFrame(
        {
            "FILE_NO": np.arange(len(records)),
            "DEFENDANT": [f"Person {number}" for number in range(len(records))],
            "SENT_DT": records["date"].dt.strftime("%d/%m/%Y"),
            "CountyName": records["county"],
            "JUDGE_ID": records["judge"],
            "RESULT": np.where(records["trial"], "Verdict: jury", "Pleaded # guilty"),
            "TERM": np.where(months > 0, months / 12, 24),
            "UNIT": np.where(months > 0, "Years", "Months"),
            "KIND": np.where(months > 0, "Prison", "Probation"),
            "RACE": np.where(records["black"], "Black", "White"),
            "SEX": 1 - records["male"],
        }
    )
    with pd.ExcelWriter(tmp_path / "export.xlsx") as book:
        pd.DataFrame({"About": ["Exported by the clerk"]}).to_excel(book, sheet_name="About", index=False)
        pd.concat([export, export[:50].assign(TERM=0)]).to_excel(book, sheet_name="Cases", index=False, startrow=2)
    sexes = 1 - export["SEX"].iloc[[*range(400), *range(50)]].value_counts().index
    path = filled(tmp_path / "export.xlsx", tmp_path, 0, 1, "Prison", *sexes)
    assert "Person" not in path.read_text("utf-8")
    read = courtsim.check(path).tables["records"]
    columns = ["trial", "sentence_months", "black", "male"]
    assert len(read) == 400 and list(read[columns].mean()) == pytest.approx(list(records[columns].mean()))


def test_what_the_file_cannot_say_is_a_blank(tmp_path):
    frame = pd.DataFrame({"date": ["1/2/2001", "2/2/2001"], "judge": 1, "trial": 0, "term": ["Life", "3"]})
    frame.to_csv(tmp_path / "a.csv", index=False)
    path = filled(tmp_path / "a.csv", tmp_path, "day-first", 720, "{constant: Lee}", "years")
    assert list(courtsim.check(path).tables["records"]["sentence_months"]) == [720, 36]


@pytest.mark.parametrize(
    ("kind", "names", "answers"),
    [
        ("bail", ["magistrate", "race", "held", "rearrest"], []),
        ("natural-experiment", ["lottery", "race", "prosecuted", "back"], ["back"]),
        ("risk-tool", ["arm", "race", "bond", "fta"], ["race"]),
    ],
)
def test_the_kind_is_the_one_that_fits(kind, names, answers, tmp_path):
    rng, size = np.random.default_rng(0), 2000
    first = rng.integers(6 if kind == "bail" else 2, size=size)
    columns = [
        first,
        rng.choice(["White", "Black"], size),
        1 * (rng.random(size) < 0.2 + 0.4 * (first % 2)),
        rng.integers(2, size=size),
    ]
    pd.DataFrame(dict(zip(names, columns, strict=True))).to_csv(tmp_path / "a.csv", index=False)
    result = courtsim.check(filled(tmp_path / "a.csv", tmp_path, *answers))
    assert result.manifest["scenario"]["kind"] == kind


def test_the_source_is_never_replaced(tmp_path):
    (tmp_path / "a.csv").write_text("judge,county\n1,Lee\n")
    with pytest.raises(InputError, match="made from"):
        courtsim.init(tmp_path / "a.csv", source=tmp_path / "a.csv", force=True)


def test_south_carolina(real_data, tmp_path):
    path = filled(real_data / "south-carolina" / "sentencing.csv.zip", tmp_path)
    assert len(courtsim.check(path).tables["records"]) == 17_516


def test_philadelphia(real_data, tmp_path):
    first = pd.read_csv(real_data / "bail" / "philadelphia.csv.gz", nrows=20_000)
    first.to_csv(tmp_path / "a.csv", index=False)
    result = courtsim.check(filled(tmp_path / "a.csv", tmp_path, "guilt"))
    neither = (first["white"] + first["black"] == 0).sum()
    assert any(f"{neither:,} rows are in neither" in text for text in result.warnings)


@pytest.mark.parametrize("with_outcomes", [True, False])
def test_a_forecast_is_drafted_from_filing_dates(with_outcomes, tmp_path):
    rng, size = np.random.default_rng(0), 1500
    filed = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(1000, size=size), "D")
    closed = pd.Series(filed + pd.to_timedelta(rng.integers(10, 300, size), "D"))
    closed = closed.where(closed <= filed.max())
    export = pd.DataFrame({"CASE_NO": np.arange(size), "FILE_DT": filed, "CLOSE_DT": closed})
    result = pd.Series(rng.choice(["Guilty plea", "Dismissed", "Nolle prosequi"], size)).where(closed.notna(), "Open")
    (export.assign(DISPOSITION=result) if with_outcomes else export).to_csv(tmp_path / "a.csv", index=False)
    assert "`--kind backlog`" in courtsim.init(tmp_path / "b.yaml", source=tmp_path / "a.csv").read_text("utf-8")
    scenario = load(filled(tmp_path / "a.csv", tmp_path, *["dismissal"] * with_outcomes, kind="backlog"))
    cases = docket_of(scenario, Job()).histories.cases
    assert len(cases) == size and cases["closed"].isna().sum() == closed.isna().sum()
    dismissed = result.isin(["Dismissed", "Nolle prosequi"]).sum()
    assert (cases["outcome"] == "dismissal").sum() == dismissed * with_outcomes
