"""The first screen in the terminal, in a notebook and on the page, which a real browser shows."""

import json
import re
import shutil
from pathlib import Path

import pytest

import courtsim
from scenarios.catalogue import KINDS
from tests.support import MARKUP

STORED = Path(__file__).parent.parent / "stored" / "format-1"


@pytest.mark.parametrize("kind", KINDS)
def test_the_page_stands_alone_opens_with_the_answer_and_keeps_text_as_text(kind, visit, tmp_path):
    keys = {"name": MARKUP} | ({"parameter_draws": 0} if kind == "court" else {})
    result = courtsim.run(STORED / kind / "scenario.yaml", tmp_path / "out", overrides=keys, jobs=1)
    page = visit(shutil.copy(tmp_path / "out" / "report.html", tmp_path), width=360, scripts=False)
    screen = page.inner_text("#first-screen")
    assert page.inner_text("h1") == MARKUP and page.locator("b").count() == 0
    assert page.locator("h2:visible").all_inner_texts() == ["The answer", "How far to trust it"]
    assert 1 <= len(result.answer) <= 3 and page.locator(".answer p").all_inner_texts() == result.answer
    assert all(text.replace("`", "") in screen for text in [*result.trust, *result.warnings])
    assert page.locator("table:visible, img:visible").count() == 1
    for verdict in page.locator("#first-screen .verdicts td:last-child").all():
        assert 300 < (box := verdict.bounding_box())["width"] < box["x"] + box["width"] <= 360
    ours = " ".join([*result.answer, *result.trust]).replace("new_arrest", "")  # the user's own column
    assert not re.search(r"[θτξκβ]|[a-z]_[a-z]", ours)

    for summary in page.locator("summary").all():
        summary.press("Enter")
    assert page.locator("img:visible").count() == len(result.plots) > 0
    assert page.locator("table:visible").count() == len(result.exhibits) > 0
    assert all(text.replace("`", "") in page.inner_text("main") for text in [*result.findings, *result.notes])
    assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 300)")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert len(list((tmp_path / "out" / "figures").iterdir())) == 2 * len(result.plots)
    assert len(list((tmp_path / "out" / "tables").glob("*.tex"))) == len(result.exhibits)


def test_folded_sections_are_printed_even_without_scripts(toy, visit, tmp_path):
    result = courtsim.run(toy, tmp_path, jobs=1)
    page = visit(tmp_path / "report.html", scripts=False)
    assert page.locator("img:visible").count() == 0
    assert len(re.findall(rb"/Subtype\s*/Image", page.pdf())) >= len(result.plots) > 2


def test_the_terminal_prints_the_first_screen_and_the_rest_when_asked(main, toy, tmp_path):
    (tmp_path / "s.yaml").write_text(json.dumps(toy | {"policies": {"a": {}, "b": {"rotation": {"policy": "home"}}}}))
    result = courtsim.run(tmp_path / "s.yaml", jobs=1)
    brief, full = (main(tmp_path / "s.yaml", "--jobs", 1, *more)[1] for more in ([], ["--details"]))
    places = [brief.index(text) for text in [*result.answer, *result.trust, "Each policy against 'a'"]]
    assert places == sorted(places) and len(brief.splitlines()) <= 20
    assert not any(text in brief for text in result.further_findings)
    assert all(text in full for text in [*result.findings, *result.notes, "Differences from 'a'"])


def test_a_notebook_shows_the_first_screen_and_no_script(toy, visit, tmp_path):
    result = courtsim.run(toy | {"name": MARKUP}, jobs=1)
    (tmp_path / "cell.html").write_text('<meta charset="utf-8">' + result._repr_html_(), encoding="utf-8")
    page = visit(tmp_path / "cell.html")
    assert page.inner_text("h1") == MARKUP and page.locator(".answer p").all_inner_texts() == result.answer
    assert page.locator("table").count() == 1 and page.locator("script, details").count() == 0


def test_a_sweep_answers_in_words_with_its_own_figures(toy):
    result = courtsim.sweep(toy | {"sweep": {"shopping.strength": [0, -40]}}, jobs=1)
    pleas = result.results.query("metric == 'mean_plea_months' and group == 'all' and model == 'judge-effects'")
    none, strong = pleas["estimate"]
    assert result.answer[0].startswith("The average plea sentence (months)") and result.trust
    assert f"from {strong:.3f} at shopping.strength=-40" in result.answer[0] and f"to {none:.3f}" in result.answer[0]


def test_a_sweep_says_first_where_a_policys_effect_is_clear(toy):
    policies = {"as-is": {}, "ended": {"shopping": {"enabled": False}}, "busier": {"demand": {"multiplier": 1.5}}}
    keys = {"policies": policies, "sentencing_models": ["judge-effects"], "parameter_draws": 4, "placebos": 2}
    result = courtsim.sweep(toy | keys | {"sweep": {"policies.busier.demand.multiplier": [1, 3]}}, jobs=1)
    rows = result.comparisons.query("metric == 'mean_wait_weeks' and group == 'all' and policy == 'busier'")
    assert rows["verdict"].tolist() == ["none", "clear"]
    assert result.answer[0] == (
        f"The effect of 'busier' on the average wait runs from 0.00 to {rows['estimate'].max():+.2f} weeks, and is "
        "clear at only 1 of the 2 settings."
    )
