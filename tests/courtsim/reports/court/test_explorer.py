"""The court's explorer, driven in a real browser."""

import itertools

import numpy as np
import pandas as pd
import pytest

import courtsim
from tests.support import MARKUP, toy_scenario
from tests.whole_support import steady_tables, whole_scenario

MEASURES = {"Average plea sentence": "mean_plea_months", "Share given custody": "incarceration_rate"}
MEASURES |= {"Pending caseload": "pending_caseload", "Judges' travel": "travel_km"}
CELLS = """(rows) => rows.map((row) => [...row.cells].map((cell) => cell.dataset.value ?? cell.textContent))"""


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    scenario = toy_scenario() | {"policies": {"=1+1": {}, MARKUP: {"rotation": {"policy": "home"}}}}
    for name in ("sentencing", "calendars", "counties"):
        scenario["data"][name] = scenario["data"][name].replace({"county": {"Alder": MARKUP}, "judge": {"1": "=1+1"}})
    folder = tmp_path_factory.mktemp("report")
    courtsim.run(scenario, folder, jobs=1)
    return folder


def explore(visit, folder, **options):
    page = visit(folder / "report.html", **options)
    page.wait_for_selector("#map svg")
    return page


def shown(page):
    """The table by group, with its figures as the page holds them."""
    rows = pd.DataFrame(page.eval_on_selector_all("#places tbody tr", CELLS)).set_index(0)
    return rows.iloc[:, :4].astype(float).rename(lambda name: "all" if name == "All counties" else f"county={name}")


def saved(folder, name):
    table = pd.read_csv(folder / f"{name}.csv").replace({"'=1+1": "=1+1"})
    return table.set_index(["model", "policy", "metric", "group"]).sort_index()[["estimate", "ci_low"]]


def test_its_values_equal_the_saved_results(report, visit):
    page, results, changes = explore(visit, report), saved(report, "results"), saved(report, "comparisons")
    for model, policy, label in itertools.product(["judge-effects", "bargaining"], ["=1+1", MARKUP], MEASURES):
        for choice, name in {"#model": model, "#policy": policy, "#measure": label}.items():
            page.select_option(choice, label=name)
        table, key = shown(page), (model, policy, MEASURES[label])
        expected = [each.loc[key].loc[table.index] for each in ([results, changes] if policy == MARKUP else [results])]
        assert len(table) == 5
        np.testing.assert_allclose(table, np.hstack(expected), rtol=1e-9, atol=1e-12)
    page.select_option("#measure", label="Share given custody")
    state = results.loc[("bargaining", MARKUP, "incarceration_rate", "all"), "estimate"]
    assert page.locator("#places tbody td").first.inner_text() == f"{100 * state:.1f}"


def test_it_works_by_keyboard_at_a_phone_s_width(report, visit):
    page = explore(visit, report, width=360)
    page.focus("#policy")
    page.keyboard.press("ArrowDown")
    assert "change from '=1+1'" in page.inner_text("#map-title")
    for _ in range(5):  # two lists, the table, and its first two headings
        page.keyboard.press("Tab")
    for direction in ("ascending", "descending"):
        page.keyboard.press("Enter")
        estimates = list(shown(page)[1].drop("all"))
        assert estimates == sorted(estimates, reverse=direction == "descending")
        assert page.inner_text(f"[aria-sort={direction}]").startswith("Estimate")
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_county_named_with_markup_stays_text(report, visit):
    page = explore(visit, report)
    assert MARKUP in page.locator("#places tbody th").all_inner_texts()
    page.evaluate("""() => {
        const map = document.getElementById("map");
        const pointNumber = map.data[0].hovertext.findIndex((text) => text.includes("script"));
        Plotly.Fx.hover(map, [{ curveNumber: 0, pointNumber }]);
    }""")
    assert page.text_content("#map .hovertext").startswith(f"{MARKUP}: ")
    assert page.locator("b").count() == 0 and page.title() != "run"
    assert r"\textless{}b\textgreater{}x" in (report / "tables" / "levels_bargaining.tex").read_text("utf-8")
    assert '"\'=1+1"' in (report / "results.csv").read_text("utf-8")


def test_a_forecast_is_drawn_and_counties_without_places_get_bars(visit, tmp_path):
    cases, hearings = steady_tables(weekly=15)
    keys = {"policies": {"now": {}, "more": {"changes": [{"filings": 1.5}]}}, "replications": 4, "parameter_draws": 0}
    result = courtsim.forecast(whole_scenario(cases.replace({"West": MARKUP}), hearings, **keys), tmp_path, jobs=1)
    page = explore(visit, tmp_path)
    page.select_option("#policy", label="more")
    weekly = result.tables["forecast"].query("policy == 'more' and metric == 'pending_caseload' and group == 'all'")
    drawn = page.evaluate("document.getElementById('forecast').data.slice(0, 3).map((line) => line.y)")
    np.testing.assert_allclose(drawn, weekly[["ci_low", "ci_high", "estimate"]].T)
    changes = result.comparisons.query("metric == 'pending_caseload' and group != 'all'")["estimate"]
    np.testing.assert_allclose(page.evaluate("document.getElementById('map').data[0].y"), sorted(changes))
    assert MARKUP in page.locator("#map .xtick").all_text_contents() and page.locator("#model").is_hidden()
