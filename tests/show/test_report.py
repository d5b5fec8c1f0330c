"""The report as text, and in headless Chromium."""

import dataclasses
import json
import re
import shutil
import sys

import numpy as np
import pandas as pd
import pytest

from pgmpy_dbeg import EGMCMCSearch, EGScore, simulate
from pgmpy_dbeg._results.posterior import sample_of
from pgmpy_dbeg._show.report.page import render
from tests.helpers import collider_table, fit_briefly, weak_table

NAMES = [
    "</script><script>document.title = 'ran'</script>",
    "<img src=x onerror=\"document.title = 'ran'\">",
    "<!--<script> $title &amp; ${x}",
    "größe 年齢",
    "W" * 120,
]
STATES = ["<b>18</b>", "≥30 & more", "</td>"]
CHROMIUM, DRIVER = shutil.which("chromium"), shutil.which("chromedriver")


def report(search):
    return render(sample_of(search.posterior_))


def data_of(page):
    return json.loads(re.search(r'"application/json">(.*?)</script>', page)[1])


def test_the_page_is_ascii_and_names_no_other_file(fitted):
    page = report(fitted)
    assert page.isascii() and not re.search(r"https?:|\b(src|href)=|url\(|@import", page)


def test_the_edges_are_those_of_the_edge_table():
    search = fit_briefly(weak_table(5))
    data, table = data_of(report(search)), search.posterior_.edge_table(0.05)
    columns = ["from", "to", "adjacent", "forward", "backward", "undirected"]
    found = [[edge[column] for column in columns] for edge in data["edges"]]
    assert np.allclose(found, table[columns].to_numpy(float), atol=1e-6)


def test_the_verdicts(fitted):
    page, sample = report(fitted), sample_of(fitted.posterior_)
    assert "<h2>Converged" in page and "flagged no such edge" in page
    page = render(dataclasses.replace(sample, disputed=np.array([[0, 2]])))
    assert "<h2>The result hinges on the prior" in page
    assert [(e["from"], e["to"]) for e in data_of(page)["edges"] if e["note"]] == [(0, 2)]
    page = report(fit_briefly(weak_table(3), scoring_method="adaptive", n_chains=1))
    assert "<h2>Not converged" in page and "One chain" in page and "<h2>Adaptive prior" in page
    assert {edge["note"] for edge in data_of(page)["edges"]} == {"imprecise"}


def test_distributions_count_weights_and_imputed_gaps():
    table = weak_table(2)
    search = EGMCMCSearch(seed=0, show_progress=False, tol=0.1)
    page = report(search.fit(table, sample_weight=1 + 2 * table[0]))
    assert data_of(page)["nodes"][0]["counts"] == (np.bincount(table[0]) * (1, 3)).tolist()
    assert f"Fitted to {40 + 2 * table[0].sum()} rows" in page
    table[1] = table[1].where(table.index >= 5)
    node = data_of(report(fit_briefly(table, missing="impute")))["nodes"][1]
    assert node["imputed"] == 5 and sum(node["counts"]) == pytest.approx(40, abs=0.02)


def test_a_state_moves_the_variables_that_depend_on_it(fitted):
    shifts, query = data_of(report(fitted))["shifts"], fitted.posterior_.query
    assert shifts["3"]["usual"] == pytest.approx(query("d")["mean"].tolist(), abs=0.01)
    moved = shifts["0"]["moves"][1]["first"]
    assert [v for v, _ in moved] == [2, 3] and shifts["4"]["moves"][0]["first"] == []
    assert moved[1][1] == pytest.approx(query("d", {"a": "yes"})["mean"].tolist(), abs=0.01)


def test_shifts_leave_out_crowded_columns_and_states_that_never_occur():
    table = weak_table(2, 4000).assign(crowded=pd.Categorical(np.arange(4000) % 40))
    score = EGScore(table, "adaptive", 0.01, state_names={0: [0, 1, 2]})
    shifts = data_of(report(fit_briefly(table, scoring_method=score)))["shifts"]
    assert list(shifts) == ["0", "1"] and shifts["0"]["moves"][2] is None


def test_one_variable_and_no_plot_extra(monkeypatch):
    for module in ("pygraphviz", "matplotlib"):
        monkeypatch.setitem(sys.modules, module, None)
    page = report(fit_briefly(weak_table(1), scoring_method="bdeu"))
    assert "over 1 variable<" in page and "BDeu" in page and "For a clearer layout" in page
    assert data_of(page)["edges"] == []


class Tab:
    """The browser, with what the tests do in it."""

    def __init__(self, driver, folder):
        self.driver, self._path = driver, folder / "report.html"

    def open(self, page, width=1280):
        self._path.write_text(page)
        screen = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
        self.driver.get(self._path.as_uri())

    def find(self, selector):
        return self.driver.find_element("css selector", selector)

    def each(self, selector, value="e.textContent"):
        script = f"return [...document.querySelectorAll(arguments[0])].map((e) => {value})"
        return self.driver.execute_script(script, selector)

    def rows(self, table):
        return self.each(f"{table} tbody tr", "[...e.cells].map((cell) => cell.textContent)")

    def n_edges(self):
        return sum(self.each(".edge", "getComputedStyle(e).display !== 'none'"))

    def press(self, *keys):
        """Returns the name of what then has the focus."""
        from selenium.webdriver import ActionChains, Keys

        ActionChains(self.driver, 0).send_keys(*(getattr(Keys, key) for key in keys)).perform()
        return self.driver.switch_to.active_element.accessible_name

    def overflows(self):
        return self.each("html", "e.scrollWidth > e.clientWidth")[0]


@pytest.mark.skipif(not (CHROMIUM and DRIVER), reason="chromium or chromedriver is not installed")
@pytest.mark.slow
def test_in_a_browser(fitted, tmp_path):
    """One test, so that the browser starts once however the suite is spread over workers."""
    webdriver = pytest.importorskip("selenium.webdriver")
    options = webdriver.ChromeOptions()
    options.binary_location = CHROMIUM
    # Root cannot use the sandbox. No host name resolves, so nothing leaves the machine.
    for flag in ("headless", "no-sandbox", "host-resolver-rules=MAP * ~NOTFOUND"):
        options.add_argument(f"--{flag}")
    options.add_argument("--disable-dev-shm-usage")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    table = collider_table(150)
    search = fit_briefly(table, scoring_method="adaptive", edge_prior=0.5)
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as driver:
        tab = Tab(driver, tmp_path)
        check_the_mouse(tab, search, table)
        check_the_keyboard(tab, fitted)
        check_the_shifts(tab, fitted)
        check_awkward_names(tab)
        check_200_nodes_on_a_phone(tab)
        assert driver.get_log("browser") == []


def check_the_mouse(tab, search, table):
    tab.open(report(search))
    edges = search.posterior_.edge_table(0.05)
    assert tab.n_edges() == (edges["adjacent"] >= 0.5).sum() < len(edges)
    tab.press("TAB", "HOME")
    assert tab.n_edges() == len(edges)
    tab.find(".node[aria-label=c]").click()
    shares = table["c"].value_counts(normalize=True).sort_index()
    assert tab.rows("#states") == [[state, "", f"{share:.1%}"] for state, share in shares.items()]
    own = edges[(edges["from"] == "c") | (edges["to"] == "c")]
    others = own["from"].where(own["to"] == "c", own["to"]).tolist()
    assert [row[0] for row in tab.rows("#neighbours")] == others
    tab.find("#neighbours button").click()
    assert tab.each("[aria-pressed=true] text") == tab.each("#name") == others[:1]

    for ascending in (False, True):
        tab.find("[data-key=undirected]").click()
        shown = [float(row[5]) for row in tab.rows("#edges")]
        assert np.allclose(shown, edges["undirected"].sort_values(ascending=ascending), atol=0.006)
    tab.find("[data-key=to]").click()
    assert [row[1] for row in tab.rows("#edges")] == sorted(edges["to"])
    tab.find("#filter").send_keys("C")
    assert len(tab.rows("#edges")) == len(own)


def check_the_keyboard(tab, search):
    tab.open(report(search))
    assert tab.press("TAB", "RIGHT") == "Probability at least"
    assert tab.each("#shown") == ["0.51 (3 edges)"]
    assert tab.press("TAB", "DOWN", "DOWN", "DOWN") == "Variable" and tab.each("#name") == ["c"]
    assert tab.press(*["TAB"] * 4) == "c"
    assert tab.press("DOWN", "ENTER") == "d" and tab.each("#name") == ["d"]
    assert tab.press("ESCAPE") == "d" and not tab.find("#chosen").is_displayed()
    assert tab.press(*["TAB"] * 3, "ENTER") == "From"
    assert tab.each("[aria-sort=ascending]") == ["From"]


def check_the_shifts(tab, search):
    tab.open(report(search))
    tab.find(".node[aria-label=a]").click()
    tab.find("#states tr:last-child button").click()
    assert tab.each("#shifts caption") == ["c", "d"]
    shown = [int(number) for number in re.findall(r"\d+", tab.rows("#shifts")[1][2])]
    means = [search.posterior_.query("c", given)["mean"]["yes"] for given in ({}, {"a": "yes"})]
    assert shown == pytest.approx(100 * np.array(means), abs=1.5)
    assert tab.press("ENTER") == "yes" and tab.rows("#shifts") == []
    tab.press("ENTER")
    tab.find(".node[aria-label=e]").click()
    assert tab.rows("#shifts") == []
    tab.find("#states button").click()
    assert tab.find("#shift-note").text.startswith("No other variable")


def check_awkward_names(tab):
    table = weak_table(5, 300, copying=0.6).map(STATES.__getitem__).set_axis(NAMES, axis=1)
    sample = sample_of(fit_briefly(table).posterior_)
    tab.open(render(dataclasses.replace(sample, disputed=np.array([[0, 1]]))), width=360)
    assert tab.each(".node title") == NAMES and NAMES[0] in tab.find(".verdicts").text
    assert {name for row in tab.rows("#edges") for name in row[:2]} == set(NAMES)
    tab.find(".node[aria-label^='<img']").click()
    assert tab.each("#name") == [NAMES[1]] and set(tab.each("#states th")) == set(STATES)
    tab.find("#states button").click()
    assert NAMES[0] in tab.each("#shifts caption")
    assert tab.each("img, b") == [] and len(tab.each("script")) == 2
    assert tab.driver.title == "Posterior over 5 variables" and not tab.overflows()
    spills = "e.getBBox().width > e.parentNode.querySelector('rect').getBBox().width"
    assert not any(tab.each(".node text", spills))


def check_200_nodes_on_a_phone(tab):
    table = simulate(200, 100, seed=0)[0]
    search = fit_briefly(table, scoring_method="bdeu", max_indegree=1, n_chains=1)
    tab.open(report(search), width=360)
    assert len(tab.each(".node")) == 200 and len(tab.each(".node[tabindex='0']")) == 1
    assert tab.n_edges() > 0 and not tab.overflows()
    tab.find("#variable").send_keys("X150")
    node, view = tab.each("#viewport, [aria-pressed=true]", "e.getBoundingClientRect()")[::-1]
    assert tab.each("#name") == ["X150"] and node["height"] > 20
    assert view["left"] < node["left"] < node["right"] < view["right"]
    assert view["top"] < node["top"] < node["bottom"] < view["bottom"]
