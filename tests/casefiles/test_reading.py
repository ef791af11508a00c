import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from casefiles.errors import InputError
from casefiles.reading import read_table
from casefiles.records import judge_labels
from casefiles.table import ReadOptions

CLEAN = "judge,county,date,months,male\n7,Doña Ana,2001-06-25,1.5,1\n12,Lee,2001-02-03,1200,0\n7,Lee,,0,1\n"
SEMICOLONS = CLEAN.replace(",", ";").replace("1.5", "1,5")
NAMES = ["judge", "county", "date", "months", "male"]


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def saved(method, **options):
    buffer = io.BytesIO()
    getattr(pd.read_csv(io.StringIO(CLEAN), parse_dates=["date"]), method)(buffer, **options)
    return buffer.getvalue()


def dates(first, second):
    return CLEAN.replace("2001-06-25", first).replace("2001-02-03", second)


FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "windows code page": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("ñ", "n\u0303"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "semicolons and decimal commas": SEMICOLONS,
    "grouped thousands": SEMICOLONS.replace("1200", "1.200"),
    "quoted thousands": CLEAN.replace("1200", '"1,200"'),
    "excel's hint": "sep=;\n" + SEMICOLONS,
    "title rows": "Sentences, 2001\nClerk of court\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,,,\n\n"),
    "a footnote": CLEAN + "Source: the clerk\n",
    "a total": CLEAN + "Total,,,1201.5,2\n",
    "exponents": CLEAN.replace("1200,0", "1.2E+03,0E-01"),
    "a repeated header": CLEAN.replace("12,Lee", ",".join(NAMES) + "\n12,Lee"),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "stray spaces": CLEAN.replace(",", " , ").replace("Doña Ana", "Doña\xa0 Ana"),
    "header case": CLEAN.replace("judge,county", "JUDGE, County "),
    "yes and no": CLEAN.replace(",1\n", ",Yes\n").replace(",0\n", ",NO\n"),
    "male and female": CLEAN.replace(",1\n", ",Male\n").replace(",0\n", ",F\n"),
    "judge titles": CLEAN.replace("\n7,", "\nJudge 7,").replace("\n12,", "\n012,"),
    "numbers as floats": CLEAN.replace("\n7,", "\n7.0,").replace(",1\n", ",1.0\n"),
    "labels with exponents": CLEAN.replace("\n7,", "\n7e+00,").replace("\n12,", "\n1.20E+01,"),
    "missing words": CLEAN.replace("Lee,,", "Lee,N/A,"),
    "month first": dates("6/25/2001", "2/3/2001"),
    "day first": dates("25.06.01", "03.02.01"),
    "month names": dates('"June 25, 2001"', "03feb2001"),
    "times": dates("2001-06-25 09:30:00", "2001-02-03T00:00:00Z"),
    "excel day numbers": dates("37067", "36925"),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip from a mac": zipped({"a.csv": CLEAN, "__MACOSX/._a.csv": "x", "README.txt": "x"}),
    "excel": saved("to_excel", index=False, startrow=2, startcol=1),
    "stata": saved("to_stata", write_index=False, version=118),
    "old stata": saved("to_stata", write_index=False, version=114),
    "parquet": saved("to_parquet"),
}


def table_of(content, folder, **options):
    path = folder / "cases.dat"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(path, NAMES, ReadOptions(**options))


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_values(form, tmp_path):
    table = table_of(FORMS[form], tmp_path)
    assert list(judge_labels(table, "judge")) == ["7", "12", "7"]
    assert list(table.labels("county")) == ["Doña Ana", "Lee", "Lee"]
    assert list(table.dates("date")) == [pd.Timestamp("2001-06-25"), pd.Timestamp("2001-02-03"), pd.NaT]
    assert list(table.numbers("months")) == [1.5, 1200, 0]
    assert list(table.flags("male")) == [1, 0, 1]


def test_letter_case_does_not_split_a_label(tmp_path):
    assert list(table_of("county,x\nLee,1\nLEE,1\nLee,1\n", tmp_path).labels("county")) == ["Lee"] * 3


def test_typeset_marks_do_not_split_a_label(tmp_path):
    table = table_of("judge,x\nO'Neil-Day,1\nO’Neil–Day,1\nO'Neil-Day,1\n", tmp_path)
    assert list(table.labels("judge")) == ["O'Neil-Day"] * 3


def test_another_columns_decimal_commas_settle_a_lone_point(tmp_path):
    assert table_of("judge\tmonths\tage\n1\t1.200\t30,5\n", tmp_path).numbers("months").item() == 1200
    assert table_of("judge\tmonths\tage\n1\t1.200\t30\n", tmp_path).numbers("months").item() == 1.2


def test_a_guessed_code_page_is_reported(tmp_path):
    assert "data.encoding" in table_of(FORMS["windows code page"], tmp_path).warnings[0]


@pytest.mark.parametrize(
    ("content", "column", "read", "key", "options", "expected"),
    [
        (
            dates("1/2/2001", "3/4/2001"),
            "date",
            "dates",
            "date_order",
            {"date_order": "day-first"},
            pd.Timestamp("2001-02-01"),
        ),
        ("judge;months\n1;1,200\n", "months", "numbers", "decimal", {"decimal": "comma"}, 1.2),
        ("judge;months\n1;1.200\n", "months", "numbers", "decimal", {"decimal": "comma"}, 1200),
    ],
)
def test_ambiguity_names_the_key_that_settles_it(content, column, read, key, options, expected, tmp_path):
    with pytest.raises(InputError, match=f"row 2.*data.{key}"):
        getattr(table_of(content, tmp_path), read)(column)
    assert getattr(table_of(content, tmp_path, **options), read)(column).iloc[0] == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Title\n\n" + CLEAN.replace("1200", "life"), "row 5, column 'months': 'life' is not a number"),
        (CLEAN.replace("1200", "-3"), "row 3, column 'months': -3 is impossible"),
        (CLEAN.replace("1200", "inf"), "'inf' is not a number"),
        (CLEAN.replace("months", "month"), "no column 'months'. Did you mean 'month'"),
        (CLEAN.replace("male", "months"), "2 columns are named 'months'"),
        (CLEAN.replace("1200", "1,200"), "row 3: it has 6 cells"),
        (CLEAN.replace("7,Doña", '7,"Doña'), "row 2: a quotation mark is never closed"),
        (dates("25/6/2001", "6/25/2001"), "has the day first, but"),
        (dates("2001-02-30", "2001-02-03"), "'2001-02-30' is not a date"),
        (dates("June 2001", "2001-02-03"), "'June 2001' is not a date"),
        (CLEAN.replace("Lee", "Lée").encode().replace(b"1200", b"1200\xa0"), "row 3: a byte here is not UTF-8"),
        ("", "the file is empty"),
        (CLEAN.partition("\n")[0], "no rows under the header"),
        (b"\x89PNG\x00\x01\x02" * 40, "not a text file|not readable text"),
        (FORMS["gzip"][:40], "archive cannot be opened"),
        (FORMS["parquet"][:200], "cannot be read"),
        (zipped({"a.csv": CLEAN, "b.csv": CLEAN}), "holds 2 tables"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(CLEAN.encode())))), "nested too deeply"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_faults_name_their_place(content, message, tmp_path):
    with pytest.raises(InputError, match=message):
        table = table_of(content, tmp_path)
        table.numbers("months", low=0), table.dates("date")


@pytest.mark.parametrize("pack", [gzip.compress, lambda raw: zipped({"a.csv": raw})])
def test_an_archive_that_expands_hugely_is_refused(pack, tmp_path):
    with pytest.raises(InputError, match="exceed the limit"):
        table_of(pack(b"0" * (40 << 20)), tmp_path)


def test_incomplete_rows_are_counted_with_their_numbers(tmp_path):
    table = table_of(CLEAN, tmp_path)
    assert len(table.complete(pd.DataFrame({"date": table.dates("date")}))) == 2
    assert "1 of 3 rows are left out" in table.warnings[0] and "rows 4" in table.warnings[0]


def test_stata_labels_replace_codes_but_not_flags(tmp_path):
    labels = {"county": {3: "Lee", 9: "York"}, "male": {0: "Mujer", 1: "Hombre"}}
    pd.DataFrame({"county": [3, 9], "male": [1, 0]}).to_stata(tmp_path / "a.dta", value_labels=labels)
    table = read_table(tmp_path / "a.dta")
    assert list(table.labels("county")) == ["Lee", "York"] and list(table.flags("male")) == [1, 0]


def test_the_sheet_with_the_columns_is_found_and_a_tie_is_refused(tmp_path):
    frame, path = pd.read_csv(io.StringIO(CLEAN)), tmp_path / "a.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"note": ["see the next sheet"]}).to_excel(book, sheet_name="Notes")
        frame.to_excel(book, sheet_name="2001")
        frame[:1].drop(columns="male").to_excel(book, sheet_name="2002")
    assert len(read_table(path, NAMES)) == 3
    with pytest.raises(InputError, match=r"data\.sheet"):
        read_table(path, ["judge"])
    assert len(read_table(path, ["judge"], ReadOptions(sheet="2002"))) == 1


@given(st.lists(st.floats(-1e7, 1e7).map(lambda x: round(x, 2)), min_size=1, max_size=8), st.booleans(), st.booleans())
def test_numbers_survive_any_marks(numbers, grouped, european):
    texts = [f"{number:,.2f}" if grouped else f"{number:.2f}" for number in numbers]
    texts = [text.translate(str.maketrans(".,", ",.")) for text in texts] if european else texts
    np.testing.assert_array_equal(read_table(pd.DataFrame({"x": texts})).numbers("x"), numbers)
