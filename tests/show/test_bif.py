import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pgmpy.base import DAG
from pgmpy.factors.discrete import TabularCPD
from pgmpy.models import DiscreteBayesianNetwork
from pgmpy.readwrite import BIFReader

from pgmpy_dbeg import write_bif

pytestmark = pytest.mark.filterwarnings("ignore:BIF cannot hold")

SPELLINGS = {
    "<18": "lt_18",
    "18 to 29.5": "18_to_29.5",
    "≥30": "ge_30",
    ">=30": "ge_30_",
    "(0, 7.9]": "gt_0_le_7.9",
    pd.Interval(-1.5, 2.0, "left"): "ge_minus_1.5_lt_2.0",
    "-3 to -1": "minus_3_to_minus_1",
    "3 to 1": "3_to_1",
    "18-29": "_18-29",
    "65+": "65_plus",
    "0": "0",
    -3: "-3",
    1.5: "_1.5",
    "größe": "grosse",
    "Пол": "Pol",
    "a,b": "a_b_",
    "a_b": "a_b",
    "(x)": "_x_",
    "A-1.x?%": "A-1.x?%",
    "table": "table_",
}
AWKWARD = [
    *SPELLINGS,
    *["M. Work", "a;b", "{x}", 'say "x"', "x|y", "http://x", "/* x */", "two\nlines", "\\", "年齢"],
    *["table 1", "table1", "tablee", "default-2", "variable", "probability", "network", "type"],
    *["type discrete [ 2 ]", "property", "discrete", "default", "A_B", " ", "", "None", None],
    *["1e5", "2em", "1e+06", "007", "7", 7, "-3", "+3", ".5", "%", "?", "-", "😀", True, ("a", 1)],
]


def random_network(states, edges):
    network, rng = DiscreteBayesianNetwork(), np.random.default_rng(0)
    network.add_nodes_from(states)
    network.add_edges_from(edges)
    for node, labels in states.items():
        parents = network.get_parents(node)
        sizes = [len(states[parent]) for parent in parents]
        values = rng.dirichlet([0.3] * len(labels), int(np.prod(sizes))).T
        own = {v: states[v] for v in [node, *parents]}
        network.add_cpds(TabularCPD(node, len(labels), values, parents, sizes, own))
    return network


def declared_states(path):
    """Without pgmpy's reader, which takes a second to start."""
    found = re.findall(r"variable (\S+) {\n.*{ (.*) };", Path(path).read_text())
    return {name: states.split(", ") for name, states in found}


@pytest.fixture(scope="module")
def awkward():
    """Every label is a root's name, a parent's and a state. Whole numbers are out of order."""
    names = [label for label in AWKWARD if label is not None]
    states = {name: [2, 0, 1] for name in names} | {"all": AWKWARD, "end": [1, 0]}
    edges = [*zip(names, names[1:]), ("all", "end"), (names[-1], "end")]
    return random_network(states, edges)


@pytest.mark.parametrize("labels", ["portable", "original"])
def test_pgmpy_reads_the_same_cpds(awkward, tmp_path, labels):
    write_bif(awkward, tmp_path / "net.bif", labels)
    read = BIFReader(string=(tmp_path / "net.bif").read_text(encoding="utf-8")).get_model()
    name = dict(zip(awkward.nodes, read.nodes, strict=True))
    for cpd in awkward.cpds:
        theirs = read.get_cpds(name[cpd.variable])
        assert theirs.variables == [name[v] for v in cpd.variables]
        assert np.array_equal(theirs.values, cpd.values)


def test_pyagrum_reads_the_same_cpds(awkward, tmp_path):
    gum = pytest.importorskip("pyagrum")
    write_bif(awkward, path := str(tmp_path / "net.bif"))
    read, declared = gum.loadBN(path), declared_states(path)
    name = dict(zip(awkward.nodes, declared, strict=True))
    for cpd in awkward.cpds:
        word = name[cpd.variable]
        assert list(read.variable(word).labels()) == declared[word]
        table = read.cpt(word).reorganize([name[v] for v in reversed(cpd.variables)])
        assert np.allclose(table.toarray(), cpd.values, rtol=0, atol=1e-7)  # It reads float32.


def test_respelt_labels_are_readable_and_reported(tmp_path):
    network = random_network({"age group": list(SPELLINGS), 0: ["x", "y"]}, [])
    with pytest.warns(UserWarning, match="net.bif has 'age group' as 'age_group', 0 as '_0', '<18"):
        write_bif(network, tmp_path / "net.bif")
    read = declared_states(tmp_path / "net.bif")
    assert read == {"age_group": list(SPELLINGS.values()), "_0": ["x", "y"]}
    assert network.states["age group"] == list(SPELLINGS)


@pytest.mark.filterwarnings("error::UserWarning")
def test_original_labels_come_back_as_written(tmp_path):
    states = {"âge": ["18-29", "very high", "≥30", "a;b|c", "(1", "table 1"], "1.5": ["same"]}
    write_bif(random_network(states, [("âge", "1.5")]), tmp_path / "net.bif", labels="original")
    text = (tmp_path / "net.bif").read_text(encoding="utf-8")
    assert BIFReader(string=text).get_model().states == states


def test_original_labels_are_advised_only_where_they_help(tmp_path):
    with pytest.warns(UserWarning, match='labels="original" keeps'):
        write_bif(random_network({"a": ["18-29", "x"]}, []), tmp_path / "net.bif")
    for labels in ("portable", "original"):
        with pytest.warns(UserWarning, match=r"'a b' as 'a_b', '\(x\)' as '_x_'\.$"):
            write_bif(random_network({"a b": ["(x)", "y"]}, []), tmp_path / "net.bif", labels)


def test_a_constant_gets_a_state_that_never_occurs(tmp_path):
    network = random_network({"a": [0, 1], "k": ["same"], "b": [0, 1, 2]}, ["ak", "kb", "ab"])
    with pytest.warns(UserWarning, match="gives 'k' a second one, with probability 0"):
        write_bif(network, path := str(tmp_path / "net.bif"))
    read = BIFReader(path).get_model()
    assert read.check_model() and read.states["k"] == ["same", "never"]
    assert np.allclose(read.get_cpds("k").values, [[1, 1], [0, 0]])
    assert np.array_equal(read.get_cpds("b").values[:, :1], network.get_cpds("b").values)
    assert pytest.importorskip("pyagrum").loadBN(path).sizeArcs() == 3


@pytest.mark.filterwarnings("error:BIF cannot hold")
def test_plain_labels_are_kept(fitted, tmp_path):
    network = fitted.to_bayesian_network()
    write_bif(network, tmp_path / "net.bif")
    assert declared_states(tmp_path / "net.bif") == network.states


def test_bad_input_is_named_and_writes_nothing(fitted, tmp_path):
    with pytest.raises(TypeError, match="to_bayesian_network.*Got a DAG"):
        write_bif(DAG([("a", "b")]), tmp_path / "net.bif")
    with pytest.raises(ValueError, match="No CPD associated with a"):
        write_bif(DiscreteBayesianNetwork([("a", "b")]), tmp_path / "net.bif")
    with pytest.raises(TypeError, match="path must be the name of a file"):
        write_bif(fitted.to_bayesian_network(), None)
    with pytest.raises(ValueError, match="labels must be one of 'portable', 'original'"):
        write_bif(fitted.to_bayesian_network(), tmp_path / "net.bif", labels="raw")
    assert not list(tmp_path.iterdir())
