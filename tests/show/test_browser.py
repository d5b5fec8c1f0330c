"""The report in headless Chromium."""

import dataclasses
import re
import shutil

import numpy as np
import pytest

from pgmpy_dbeg import EGPosterior, simulate
from pgmpy_dbeg._results.posterior import sample_of
from tests.helpers import fit_briefly, weak_table

NAMES = [
    "</script><script>document.title = 'ran'</script>",
    "<img src=x onerror=\"document.title = 'ran'\">",
    "<!--<script> $title &amp; ${x}",
    "größe 年齢",
    "W" * 120,
]
STATES = ["<b>18</b>", "≥30 & more", "</td>"]
CHROMIUM, DRIVER = shutil.which("chromium"), shutil.which("chromedriver")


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

    def click_the_rim(self):
        from selenium.webdriver import ActionChains

        frame = self.find(".viewport")
        offset = 4 - frame.size["width"] // 2
        ActionChains(self.driver, 0).move_to_element_with_offset(frame, offset, 0).click().perform()

    def box(self, selector):
        return self.each(selector, "e.getBoundingClientRect()")[0]

    def overflows(self):
        return self.each("html", "e.scrollWidth > e.clientWidth")[0]


@pytest.mark.skipif(not (CHROMIUM and DRIVER), reason="chromium or chromedriver is not installed")
@pytest.mark.slow
def test_in_a_browser(fitted, collider, small, sites, tmp_path):
    """One test, so that the browser starts once however the suite is spread over workers."""
    webdriver = pytest.importorskip("selenium.webdriver")
    options = webdriver.ChromeOptions()
    options.binary_location = CHROMIUM
    # Root cannot use the sandbox. No host name resolves, so nothing leaves the machine.
    for flag in ("headless", "no-sandbox", "host-resolver-rules=MAP * ~NOTFOUND"):
        options.add_argument(f"--{flag}")
    options.add_argument("--disable-dev-shm-usage")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as driver:
        tab = Tab(driver, tmp_path)
        check_the_graph_and_the_table(tab, small)
        check_clearing_and_going_back(tab, small)
        check_contrasts(tab, small)
        check_the_keyboard(tab, fitted.posterior_)
        check_the_shifts(tab, fitted.posterior_, collider)
        check_groups(tab, sites)
        check_awkward_names(tab)
        check_200_nodes_on_a_phone_and_on_paper(tab)
        assert driver.get_log("browser") == []


def is_inside(inner, outer):
    return all(inner[side] >= outer[side] for side in ("left", "top")) and all(
        inner[side] <= outer[side] for side in ("right", "bottom")
    )


def check_the_graph_and_the_table(tab, posterior):
    tab.open(posterior.to_html(), width=390)
    edges, rows = posterior.edge_table().query("adjacent >= 0.05"), tab.rows(".edges")
    assert len(rows) == len(edges) and tab.n_edges() < len(edges)
    assert tab.box("[data-key=stability]")["right"] < tab.box(".scroller")["right"]
    for printed in {row[2] for row in rows}:
        tab.each(".threshold", f"(e.value = {printed}, e.dispatchEvent(new Event('input')))")
        assert tab.n_edges() == sum(row[2] >= printed for row in rows)

    tab.find(".node[aria-label=c]").click()
    own = [(row[0].replace("c", "").strip(" →—"), row[1]) for row in rows if "c" in row[0]]
    assert list(zip(tab.each(".neighbours button"), tab.each(".neighbours .verdict"))) == own
    tab.find(".neighbours button").click()
    assert tab.each("[aria-pressed=true] text") == tab.each(".chosen h3") == [own[0][0]]

    for ascending in (False, True):
        tab.find("[data-key=adjacent]").click()
        shown = [float(row[2]) for row in tab.rows(".edges")]
        assert np.allclose(shown, edges["adjacent"].sort_values(ascending=ascending), atol=0.006)
    for wanted, count in (("C", len(own)), ("d c", 1), ("c->d", 1), ("d - c", 1)):
        tab.find(".filter").clear()
        tab.find(".filter").send_keys(wanted)
        assert len(tab.rows(".edges")) == count


def check_clearing_and_going_back(tab, posterior):
    tab.open(posterior.to_html())
    node, n_edges = tab.find(".node[aria-label=c]"), tab.n_edges()
    for clear in (node.click, lambda: tab.find(".variable").send_keys("\ue00c"), tab.click_the_rim):
        node.click()
        assert tab.find(".chosen").is_displayed()
        clear()
        assert not tab.find(".chosen").is_displayed() and tab.each(".variable", "e.value") == [""]
    node.click()
    tab.find(".threshold").send_keys("\ue011")  # Home
    assert tab.n_edges() > n_edges
    tab.driver.get("about:blank")
    tab.driver.back()
    [threshold], [chosen] = (tab.each(part, "e.value") for part in (".threshold", ".variable"))
    assert tab.n_edges() == sum(float(row[2]) >= float(threshold) for row in tab.rows(".edges"))
    assert tab.find(".chosen").is_displayed() == bool(chosen)


def check_contrasts(tab, posterior):
    def luminance(colour):
        shares = np.array(re.findall(r"\d+", colour)[:3], float) / 255
        linear = np.where(shares < 0.04045, shares / 12.92, ((shares + 0.055) / 1.055) ** 2.4)
        return 0.05 + linear @ (0.2126, 0.7152, 0.0722)

    tab.open(posterior.to_html())
    for scheme in ("dark", "light"):
        media = {"features": [{"name": "prefers-color-scheme", "value": scheme}]}
        tab.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", media)
        inks = tab.each("dt .verdict, .card > strong, .quiet", "getComputedStyle(e).color")
        papers = tab.each("body, .card", "getComputedStyle(e).backgroundColor")
        ratios = np.divide.outer([*map(luminance, inks)], [*map(luminance, papers)])
        assert np.maximum(ratios, 1 / ratios).min() >= 4.5


def check_the_keyboard(tab, posterior):
    tab.open(posterior.to_html())
    assert tab.press("TAB", "RIGHT").strip() == "Probability at least"
    assert tab.each(".shown") == ["0.51 (3 edges)"]
    assert tab.press("TAB", "DOWN", "DOWN", "DOWN").strip() == "Variable"
    assert tab.press(*["TAB"] * 4) == "c" and tab.each(".chosen h3") == ["c"]
    assert tab.press("DOWN", "ENTER") == "d" and tab.each(".chosen h3") == ["d"]
    assert tab.press("ESCAPE") == "d" and not tab.find(".chosen").is_displayed()
    assert tab.press(*["TAB"] * 3, "ENTER") == "Edge"
    assert tab.each("[aria-sort=ascending]") == ["Edge"]


def check_the_shifts(tab, posterior, data):
    tab.open(posterior.to_html(target="e"))
    tab.find(".node[aria-label=a]").click()
    shares = data["a"].value_counts(normalize=True).sort_index()
    assert [float(row[2][:-1]) for row in tab.rows(".states")] == pytest.approx(100 * shares, 0.002)
    tab.find(".states tr:last-child button").click()
    assert tab.each(".shifts caption") == ["e", "c", "d"]
    is_yes, model = data["c"] == "yes", posterior.query("c", {"a": "yes"})["mean"]["yes"]
    own = is_yes[data["a"] == "yes"]
    shown = [int(n) for n in re.findall(r"\d+", " ".join(tab.rows(".shifts")[3]))]
    assert shown == pytest.approx(
        [100 * is_yes.mean(), 100 * own.mean(), own.sum(), 100 * model], abs=1
    )
    assert tab.press("ENTER") == "yes" and tab.rows(".shifts") == []
    tab.press("ENTER")
    tab.find(".node[aria-label=e]").click()
    assert tab.rows(".shifts") == []
    tab.find(".states button").click()
    assert "no other variable" in tab.find(".shift-note").text


def check_groups(tab, search):
    tab.open(search.to_html())
    assert tab.each(".shown") == ["0.50 (2 edges)", "0.50 (3 edges)"] and tab.each("b") == []
    tab.find(".node[aria-label=d]").click()
    assert tab.each(".chosen", "e.hidden") == [False, True]


def check_awkward_names(tab):
    table = weak_table(5, 300, copying=0.6).map(STATES.__getitem__).set_axis(NAMES, axis=1)
    sample = sample_of(fit_briefly(table).posterior_)
    posterior = EGPosterior(dataclasses.replace(sample, disputed=np.array([[0, 1]])))
    tab.open(posterior.to_html(target=NAMES[2], title=NAMES[0]), width=360)
    assert tab.each(".node title") == NAMES and NAMES[0] in tab.find(".cautions").text
    assert set(tab.each(".edges td button")) == set(NAMES)
    tab.each(".node[aria-label^='<img']", "e.dispatchEvent(new Event('click'))")
    assert tab.each(".chosen h3") == [NAMES[1]] and set(tab.each(".states th")) == set(STATES)
    tab.find(".states button").click()
    assert NAMES[0] in tab.each(".shifts caption")
    assert tab.each("img, b") == [] and len(tab.each("script")) == 2
    assert tab.driver.title == NAMES[0] and not tab.overflows()
    spills = "e.getBBox().width > e.parentNode.querySelector('rect').getBBox().width"
    assert not any(tab.each(".node text", spills))


def check_200_nodes_on_a_phone_and_on_paper(tab):
    table = simulate(200, 100, seed=0)[0]
    search = fit_briefly(table, scoring_method="bdeu", max_indegree=1, n_chains=1)
    tab.open(search.posterior_.to_html(), width=360)
    assert len(tab.each(".node")) == 200 and len(tab.each(".node[tabindex='0']")) == 1
    assert tab.n_edges() > 0 and not tab.overflows() and tab.box(".node text")["height"] > 10
    tab.find(".variable").send_keys("X150")
    assert tab.each(".chosen h3") == ["X150"]
    assert is_inside(tab.box("[aria-pressed=true]"), tab.box(".viewport"))
    tab.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    assert is_inside(tab.box(".graph"), tab.box(".viewport"))
    assert set(tab.each("progress", "getComputedStyle(e).printColorAdjust")) == {"exact"}
