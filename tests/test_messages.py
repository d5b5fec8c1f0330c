"""A message names an option once, and each front end spells it."""

import ast
import pickle
import re
from pathlib import Path

import pandas as pd
import pytest

import pgmpy_dbeg
from pgmpy_dbeg import EGMCMCSearch
from pgmpy_dbeg._cli.arguments import every_flag, make_parser
from pgmpy_dbeg._messages import either, spell, spelling

PACKAGE = Path(pgmpy_dbeg.__file__).parent
PARSER, *_LISTS = make_parser()
FLAGS = every_flag(*_LISTS)
PYTHON = re.compile(
    r"\b[a-z]+_[a-z_]*\b|[a-z]=|\w\(\)|\bEG[A-Z]|\bpandas\.|\b(None|True|False|dtype|keyword|tol)\b"
    rf"|^({'|'.join(FLAGS)}) (must|takes|names|has|is|does|cannot|\{{)"
)
PYTHON_ONLY = {
    # The shell calls nothing in these, or nothing that could fail there.
    "metrics.py": "",
    "_simulate.py": "",
    "_data/history.py": "",
    "_data/interventions.py": "",
    "_data/rows.py": "",
    "_data/states.py": "",
    "_inference/adjusted/disagreement.py": "",
    "_inference/dynamic_network.py": "",
    "_inference/evidence.py": "",
    "_inference/network.py": "",
    "_inference/query.py": "",
    "_results/score.py": "",
    "_search/classifier.py": "",
    "_search/estimator.py": "",
    "_search/fit.py": "",
    "_search/wrapper.py": "",
    # In these, the shell cannot give what the messages that begin so are about.
    "_data/binning.py": "bins takes edges",
    "_data/frames.py": "The data has 0 feature|A column's name is None",
    "_data/groups.py": "groups must have one label",
    "_data/weights.py": "sample_weight takes the counts|sample_weight must have one",
    "_files/keywords.py": "header must be|sheet must be",
    "_inference/adjusted/study.py": 'scale="mean"|{} has infinite',
    "_model/building.py": "(Edges of )?start_dag|edge_prior must",
    "_model/knowledge.py": "expert_knowledge (must|has)|into root_nodes|outside search_|{}={} ",
    "_sampling/run/pool.py": "The cluster has no workers",
    "_sampling/sampler.py": "warm_start:",
    "_search/groups.py": "With groups, edge_prior",
    "_search/options.py": "scoring_method (has|must)|{} must be True",
    "_show/bif.py": "network ",
    "_show/naming.py": "labels ",
    "_show/progress.py": "{desc}",
    "_show/summary.py": "EGPosterior over|... and {} more|<div",
}


def is_call(node, *names):
    return isinstance(node, ast.Call) and getattr(node.func, "id", None) in names


def phrases(node):
    """The strings that may reach the shell. Docstrings, patterns and lists of words do not."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return
    if isinstance(node, ast.keyword) and node.arg == "python" or is_call(node, "option"):
        return
    if isinstance(node, ast.Call) and re.search(r"^re\.|['\"]\.split$", ast.unparse(node.func)):
        return
    if isinstance(node, ast.JoinedStr):
        yield "".join(p.value if isinstance(p, ast.Constant) else "{}" for p in node.values)
        parts = [part for part in node.values if not isinstance(part, ast.Constant)]
    else:
        parts = ast.iter_child_nodes(node)
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value
    for part in parts:
        yield from phrases(part)


def on_import(node):
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.FunctionDef | ast.Lambda):
            yield child
            yield from on_import(child)


def faults(source, name="new.py"):
    tree, exempt = ast.parse(source), PYTHON_ONLY.get(name)
    for text in phrases(tree):
        for flag in re.findall(r"(?<![\w-])--[a-z][a-z-]*[a-z](?![\w-])", text):
            if not re.search(rf"{flag}(?![\w-])", PARSER.format_help()):
                yield f"no such flag: {flag}"
        is_exempt = name.startswith(("_cli/", "_compiled/", "_stored/")) or (
            exempt is not None and re.match(exempt, text)
        )
        if re.search("[a-z}] [a-z{]", text) and PYTHON.search(text) and not is_exempt:
            yield f"use spell or either: {text}"
    for node in ast.walk(tree):
        if is_call(node, "spell") and isinstance(option := node.args[0], ast.Constant):
            if option.value not in FLAGS:
                yield f"no flag for: {option.value}"
    for node in on_import(tree):
        if is_call(node, "spell", "either"):
            yield f"spelt on import: {ast.unparse(node)}"


def test_no_message_that_the_shell_can_reach_spells_an_option_by_hand():
    found = [
        f"{name}: {fault}"
        for path in PACKAGE.rglob("*.py")
        for name in [path.relative_to(PACKAGE).as_posix()]
        for fault in faults(path.read_text(encoding="utf-8"), name)
    ]
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    ("source", "fault"),
    [
        ("warn('Raise max_time to go on.')", "use spell"),
        ("warn(f'Pass lags={n} instead.')", "use spell"),
        ("warn(f'sheet {name} is not there.')", "use spell"),
        ("lambda: either(python='', shell='Raise max_time a little.')", "use spell"),
        ("lambda: either(python='', shell='Pass --max-times.')", "no such flag"),
        ("lambda: spell('warm_start', True)", "no flag for"),
        ("HINT = spell('bins', 'auto')", "spelt on import"),
    ],
)
def test_each_slip_is_caught(source, fault):
    assert [found[: len(fault)] for found in faults(source)] == [fault]


@pytest.mark.parametrize(
    ("option", "python", "shell"),
    [
        (["max_time"], "max_time", "--max-time"),
        (["n_resamples", 0], "n_resamples=0", "--resamples 0"),
        (["max_family_cells", 256.0], "max_family_cells=256", "--max-family-cells 256"),
        (["scoring_method", "mixed"], 'scoring_method="mixed"', "--prior mixed"),
        (["header", True], "header=True", "--header"),
        (["header", False], "header=False", "--no-header"),
    ],
)
def test_spellings(option, python, shell):
    with spelling(FLAGS):
        assert spell(*option) == shell == either(python=python, shell=shell)
    assert spell(*option) == python == either(python=python, shell=shell)


def test_an_error_is_plain_and_leaves_labels_alone():
    data = pd.DataFrame({"n_iter": ["a", None], "tol=1": [None, "b"]})
    with spelling(FLAGS), pytest.raises(ValueError, match="'n_iter', 'tol=1'.*--missing") as raised:
        EGMCMCSearch(missing="error").fit(data)
    copy = pickle.loads(pickle.dumps(raised.value))
    assert type(copy) is ValueError and type(copy.args[0]) is str and copy.args == raised.value.args
