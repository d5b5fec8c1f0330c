import gzip
import subprocess
import sys

import pandas as pd
import pytest
from pgmpy.readwrite import BIFReader

from pgmpy_dbeg._cli.main import main
from pgmpy_dbeg._cli.reading import read_table
from pgmpy_dbeg._cli.writing import to_bif
from tests.helpers import collider_table, fit_briefly, weak_table

pytestmark = pytest.mark.filterwarnings("default::sklearn.exceptions.ConvergenceWarning")

ROWS = [
    ["größe", "drink", "note"],
    ["klein", "café", "None"],
    ["groß", "thé", "NA"],
    ["klein", "thé", ""],
    ["groß", "café", "a, b; c"],
]


def text(delimiter=",", end="\n", pad="", rows=ROWS):
    cells = [[f'"{cell}"' if "," in cell else cell for cell in row] for row in rows]
    return "".join(f"{pad}{delimiter}{pad}".join(row) + end for row in cells)


FORMS = {
    "clean": text().encode(),
    "bom": text().encode("utf-8-sig"),
    "utf-16": text("\t", "\r\n").encode("utf-16"),
    "utf-16 without a mark": (text() + "\n" * 40).encode("utf-16-le"),
    "windows": text(";", "\r\n").encode("cp1252"),
    "old mac": text(end="\r").encode(),
    "pipes": text("|").encode(),
    "gzip": gzip.compress(text().encode()),
    "spaces": text(pad="  ").encode(),
    "empty rows": ("\n" + text(end="\n,,\n \n")).encode(),
    "title": ("Survey, spring\nSecond wave\n\n" + text(";")).encode(),
    "padded title": ("Survey,,\n,,\n" + text()).encode(),
    "excel's hint": ("sep=;\r\n" + text(";")).encode(),
    "trailing delimiters": text(end=",,\n").encode(),
    "decomposed accents": text().replace("café", "cafe\u0301", 1).encode(),
}


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return str(path)

    return save


@pytest.mark.filterwarnings("ignore:The file is not UTF-8", "ignore:Skipped")
@pytest.mark.parametrize("form", FORMS)
def test_files_as_people_save_them(saved, form):
    table = read_table(saved(FORMS[form]))
    assert [list(table), *table.fillna("").to_numpy().tolist()] == ROWS
    assert table.isna().to_numpy().sum() == 1


def test_a_guessed_code_page_is_reported(saved):
    rows = [["город", "ответ"], ["Москва", "согласен"], ["Казань", "не согласен"]]
    with pytest.warns(UserWarning, match="Read as cp1251"):
        assert list(read_table(saved(text(rows=rows).encode("cp1251")))) == rows[0]
    assert list(read_table(saved(text(rows=rows).encode("koi8-r")), encoding="koi8-r")) == rows[0]


def test_a_row_of_totals_is_pointed_out(saved):
    with pytest.warns(UserWarning, match="Line 32 shares no value"):
        read_table(saved("a,b\n" + "x,1\ny,2\n" * 15 + "Total,45\n"))


def test_ambiguities_can_be_settled(saved):
    path = saved("y,n\ny,Yes\nn,yes\nn,yes\ny,n\n")
    assert read_table(path, header=False, spellings="merge")["V2"].tolist() == [
        "n",
        *["yes"] * 3,
        "n",
    ]
    assert read_table(path, header=True, spellings="keep")["n"].nunique() == 3


@pytest.mark.parametrize(
    ("content", "arguments", "message"),
    [
        ("a,b\nYes,1\nyes,2\n", [], "'a' has 'Yes' beside 'yes'"),
        ("a,b\nx,1\ny,1.0\n", [], "'b' has '1' beside '1.0'"),
        ("y,n\nn,n\ny,y\n", [], "looks like data"),
        ("a,b,c\n1,2,3\na,b,c\n3,2,1\n", [], "Line 3 repeats line 1"),
        ("a,b\n1,2\n\n1,2,3\n2,1\n", [], "Line 4 has 3 cells, but line 1 has 2"),
        ('a,b\n1,"2\n1,2\n2,1\n', [], "Line 2 cannot be read"),
        ("a b\n1 2\n2 1\n", [], "separated by spaces"),
        ("a,a\n1,2\n", [], "duplicate column names: 'a'"),
        (text().encode() + b"klein,th\xe9,x\n", [], "line 6 has the byte 0xe9"),
        ("", [], "no rows"),
        ("a,b\n", [], "no rows"),
        (b"PK\x03\x04....", [], "Save the table as CSV"),
        (b"\x1f\x8b broken", [], "damaged"),
        (
            "id,b\n" + "".join(f"{i},x\n" for i in range(30)),
            [],
            "'id' (identifier-like, 30 values). Bin",
        ),
        ("a,b\n1,\n2,x\n", ["--missing", "error"], "missing values: 'b'"),
        ("a,b\n1,2\n", ["--drop", "z"], "not in the file: 'z'"),
        ("a,b\n1,2\n", ["--tol", "7"], "tol must be"),
        ("a,b\n1,2\n", ["--seed", "x"], "invalid int value"),
        ("a,b\n1,2\n", ["--encoding", "nonsense"], "not a known encoding"),
        (None, [], "No such file"),
    ],
)
def test_an_error_is_one_line(saved, tmp_path, capsys, content, arguments, message):
    path = str(tmp_path / "absent.csv") if content is None else saved(content)
    assert main([path, *arguments]) == 2
    out, err = capsys.readouterr()
    assert out == "" and err.count("\n") == 1 and err.startswith("pgmpy-dbeg: error: ")
    assert message in err


def test_a_run_and_its_files(saved, tmp_path, capsys):
    names = {"a": "=1+1", "b": "M. Work", "c": "$\\bad{$", "d": "@größe"}
    data = collider_table().rename(columns=names).assign(row=range(2000), zone=range(2000))
    out = tmp_path / "new" / "folder"
    arguments = ["--seed", "0", "--drop", "row", "--drop", "zone", "--out", str(out)]
    assert main([saved(data.to_csv(index=False)), *arguments]) == 0
    printed, warned = capsys.readouterr()
    assert "Converged" in printed and "'M. Work' as 'M._Work'" in warned
    assert ["M.", "Work", "$\\bad{$", "1.00"] in [line.split()[:4] for line in printed.splitlines()]
    edges = pd.read_csv(out / "edges.csv")
    assert set(edges["from"]) | set(edges["to"]) == {"'=1+1", "M. Work", "$\\bad{$", "'@größe", "e"}
    network = BIFReader(string=(out / "network.bif").read_text(encoding="utf-8")).get_model()
    assert network.check_model() and len(network.edges) == 3
    for picture in ("graph", "edge_probabilities", "traces"):
        assert (out / f"{picture}.png").read_bytes().startswith(b"\x89PNG")


def test_keep_overrides_the_check_for_identifiers(saved, capsys):
    assert (
        main([saved("id,b\n" + "".join(f"{i},{i % 2}\n" for i in range(30))), "--keep", "id"]) == 0
    )
    assert "30 rows, 2 columns" in capsys.readouterr().out


def test_a_run_that_has_not_converged_says_so(saved, capsys):
    assert main([saved(collider_table().to_csv(index=False)), "--n-iter", "5"]) == 0
    out, err = capsys.readouterr()
    assert "NOT converged" in out and err.startswith("pgmpy-dbeg: warning: The chains have not")


AWKWARD = [
    *[
        "M. Work",
        "a,b",
        "a;b",
        "(x)",
        "{x}",
        'say "x"',
        "x|y",
        "http://x",
        "/* x */",
        "<140",
        "None",
    ],
    *[
        "table 1",
        "table1",
        "tablee",
        "default-2",
        "variable",
        "probability",
        "two\nlines",
        "年齢",
        "\\",
    ],
    *["type discrete [ 2 ]", "property", "network", " "],
]


@pytest.mark.filterwarnings("ignore:BIF cannot hold")
@pytest.mark.parametrize("label", AWKWARD)
def test_pgmpy_reads_the_bif_back(label):
    data = weak_table(3, 200, copying=0.6).set_axis([label, "A_B", "a_b"], axis=1)
    data = data.map({0: label, 1: "a_b", 2: "plain one"}.get).assign(same=label)
    network = fit_briefly(data).to_bayesian_network()
    read = BIFReader(string=to_bif(network)).get_model()
    name = dict(zip(network.nodes, read.nodes))
    assert read.check_model() and set(read.edges) == {(name[u], name[v]) for u, v in network.edges}
    assert network.edges and "plain one" in read.states["A_B"]
    for cpd in network.cpds:
        assert (read.get_cpds(name[cpd.variable]).values == cpd.values).all()


def test_the_example_runs_as_a_module(tmp_path):
    command = [sys.executable, "-m", "pgmpy_dbeg"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "Converged" in result.stdout and "P(rain = yes | slippery = yes)" in result.stdout
    assert "Warning" not in result.stderr
