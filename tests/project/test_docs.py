"""The examples run, the links lead somewhere, and the reference misses no name."""

import inspect
import re

import matplotlib.pyplot as plt
import pytest

import pgmpy_dbeg
from pgmpy_dbeg import EGGroupSearch, EGMCMCSearch, EGPosterior
from pgmpy_dbeg._cli.arguments import make_parser
from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


def read(page):
    return page.read_text(encoding="utf-8")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def examples(page):
    return re.findall(r"```python\n(.*?)```", read(page), re.DOTALL)


def links(page):
    for name, anchor in re.findall(r"\]\((?!http)([\w./-]*)#?([\w-]*)\)", read(page)):
        yield (page.parent / name).resolve() if name else page, anchor


@pytest.mark.parametrize("page", [*filter(examples, PAGES)], ids=name_of)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for example in examples(page):
        exec(compile(example, str(page), "exec"), namespace)
    plt.close("all")
    assert namespace.keys() & pgmpy_dbeg.__all__


@pytest.mark.parametrize("page", [*PAGES, *NOTEBOOKS], ids=name_of)
def test_links(page):
    for target, anchor in links(page):
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    listed = {target for target, _ in links(PAGES[0])}
    assert [page for page in PAGES[1:] if page.resolve() not in listed] == []


def test_the_code_cites_pages_that_exist():
    sources = [*(ROOT / "pgmpy_dbeg").rglob("*.py"), *(ROOT / "benchmarks").glob("*.py")]
    cited = {name for source in sources for name in re.findall(r"docs/[\w/-]+\.md", read(source))}
    assert cited - set(map(name_of, PAGES)) == set()


def test_the_reference_is_complete():
    names = [*inspect.signature(EGMCMCSearch).parameters, *dir(EGPosterior)]
    names += [name for name in (*vars(EGMCMCSearch), *vars(EGGroupSearch)) if name[:4] != "set_"]
    api, usage = (read(ROOT / "docs/reference" / name) for name in ("api.md", "command-line.md"))
    assert [name for name in names if name[0] != "_" and f"`{name}" not in api] == []
    flags = set(re.findall(r"--[a-z-]+", make_parser()[0].format_usage())) - {"--version"}
    assert [flag for flag in flags if flag not in usage] == []


def test_the_layout_lists_the_layers_that_are_checked():
    checked = re.search(r"layers = \[(.*?)\]", read(ROOT / "pyproject.toml"), re.DOTALL)[1]
    table = read(ROOT / "docs" / "development.md").split("| Layer |")[1].split("\n\n")[0]
    listed = [re.findall(r"`(\w+)`", row.split("|")[1]) for row in table.splitlines()[2:]]
    assert listed == [layer.split(" | ") for layer in re.findall(r'"(.*)"', checked)]
