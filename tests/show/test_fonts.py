import matplotlib.pyplot as plt
import pytest
from matplotlib import font_manager
from matplotlib.text import Text
from pgmpy.base import DAG

from pgmpy_dbeg._results.posterior import sample_of
from pgmpy_dbeg._show.plots import fonts, groups
from tests.helpers import fit_briefly

pytestmark = pytest.mark.filterwarnings("error::UserWarning")  # as for each glyph that is missing

NAMES = {"a": "性别", "b": "たばこ", "c": "기침"}


def plot_groups(posterior):
    graph = sample_of(posterior).estimate("median").marks, sample_of(posterior)
    return groups.plot({"東京": graph, "大阪": graph}).axes[0]


PLOTS = {
    "graph": lambda posterior: posterior.plot_graph(),
    "comparison": lambda posterior: posterior.plot_graph(DAG([("性别", "기침")])),
    "heat map": lambda posterior: posterior.plot_edge_probabilities(),
    "causes": lambda posterior: posterior.plot_causes("기침"),
    "groups": plot_groups,
}


@pytest.fixture(scope="module")
def posterior(collider):
    return fit_briefly(collider[list(NAMES)].rename(columns=NAMES)).posterior_


@pytest.fixture(autouse=True)
def forget():
    fonts._fall_back.cache_clear()
    yield
    fonts._fall_back.cache_clear()
    plt.close("all")


def drawn(ax):
    ax.figure.canvas.draw()
    return {text.get_text() for text in ax.figure.findobj(Text)}


def need_a_font():
    if fonts._families(NAMES.values())[1]:
        pytest.skip("No font has Chinese, Japanese and Korean.")


@pytest.mark.parametrize("plot", PLOTS)
def test_names_are_drawn_in_a_font_that_has_them(posterior, plot):
    need_a_font()
    assert {"性别", "たばこ"} <= drawn(PLOTS[plot](posterior))
    assert plt.rcParams["font.family"] == ["sans-serif"]


@pytest.mark.parametrize("plot", PLOTS)
def test_without_a_font_there_is_one_warning(posterior, plot, monkeypatch):
    monkeypatch.setattr(fonts, "_installed", list)
    with pytest.warns(UserWarning, match="No installed font.*'性别' as 'XingBie'") as caught:
        assert {"XingBie", "tabako"} <= drawn(PLOTS[plot](posterior))
    assert len(caught) == 1


def test_a_font_that_came_after_matplotlib_is_found(monkeypatch):
    need_a_font()
    fonts._fall_back.cache_clear()
    own = [font for font in font_manager.fontManager.ttflist if "mpl-data" in font.fname]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", own)
    assert fonts.legible(["性别", "größe"]) == ["性别", "größe"]
