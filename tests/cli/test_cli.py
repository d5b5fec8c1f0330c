import csv
import re
import shlex
import subprocess
import sys
import unicodedata

import numpy as np
import pandas as pd
import pytest
from pgmpy.readwrite import BIFReader

from pgmpy_dbeg._cli.binning import gather_bins, read_rule, spread_bins
from pgmpy_dbeg._cli.main import main
from pgmpy_dbeg._cli.report import table_lines
from pgmpy_dbeg._cli.writing import _as_text
from tests.helpers import collider_table
from tests.search.test_dynamic import panel

pytestmark = pytest.mark.filterwarnings("default::sklearn.exceptions.ConvergenceWarning")

PYTHON = re.compile(r"\w_\w|[a-z]=|\b(None|True|dtype)\b|\bpd\.|\(\)")
TWO = "a,b\n1,2\n2,1\n"
MEASURED = "size,b\n" + "".join(f"{i}.5,{i % 2}\n" for i in range(30))
COUNTS = "smoker,cough,count\nno,no,400\nno,yes,50\nyes,no,100\nyes,yes,150\n"
BRIEF = ["--n-iter", "200", "--burn-in", "200"]


@pytest.fixture
def run(tmp_path, capsys):
    """Whether a line announces a compile depends on the earlier tests, so it is left out."""

    def save_and_run(content, *arguments, code=0):
        path = tmp_path / "table.csv"
        if content is not None:
            text = content if isinstance(content, str) else content.to_csv(index=False)
            path.write_text(text, encoding="utf-8")
        assert main([str(path), "--seed", "0", *arguments]) == code
        printed = capsys.readouterr()
        return printed._replace(err=re.sub(".*compiling kernels.*\n", "", printed.err))

    return save_and_run


def estimate(printed):
    rows = (line.split() for line in printed.splitlines())
    return {f"{row[0]} {row[-1]} {row[1]}" for row in rows if row[-1:] in (["->"], ["<-"], ["--"])}


@pytest.mark.parametrize(
    ("content", "arguments", "message"),
    [
        (None, "", "No such file"),
        ("a,b\nYes,1\nyes,2\n", "", "--spellings merge"),
        (MEASURED, "", "Pass --bins auto to bin the numbers and dates, and --drop the rest"),
        ("id,b\n" + "".join(f"n{i},x\n" for i in range(30)), "", "pass --keep COLUMN"),
        (
            "a,b\n1,\n2,x\n",
            "--missing error",
            "missing values: 'b'. Fill them, or pass --missing i",
        ),
        ("a,b\n1,\n2,\n,x\n,y\n", "--missing drop", "--missing drop leaves no rows"),
        (
            "a,b,a\n1,2,3\n",
            "",
            "with the --drop option. If the next row tells them apart, pass --header-rows 2",
        ),
        ("y,n\nn,n\ny,y\n", "", "Pass --no-header if it is data, or --header if"),
        ("a b\n1 2\n2 1\n", "", "pass --delimiter space"),
        (TWO, "--sheet 2", "--sheet does not apply to a text file"),
        (TWO, "--encoding x", "--encoding 'x' is not a known"),
        (TWO, "--drop z", "--drop names columns that are not in the file"),
        (TWO, "--bif-labels original", "needs --out"),
        (TWO, "--missing a=skip", "must be RULE or COLUMN=RULE, with one of"),
        (TWO, "--missing z=drop", "--missing names columns"),
        (TWO, "--resamples -1", "--resamples must be a whole number"),
        (
            TWO,
            "--point-estimate stable",
            "--point-estimate stable needs halves: pass --resamples 30",
        ),
        (TWO, "--target z", "--target names columns"),
        (TWO, "--order 1,2", "--order must be a column and its labels"),
        (TWO, "--order z=1,2", "--order names columns that are not in the file: 'z'"),
        (TWO, "--order a=1,3", "--order for 'a' lacks '2'"),
        (TWO, "--order a=1,2,1", "lists a label twice"),
        ("a,b\nx,1\ny,2\nz,1\n", "--prior ordinal", "'a'. Give each an order with --order COLUMN"),
        (TWO, "--bins a=2024-01-01", "--bins for 'a' must be numbers"),
        (COUNTS, "--weights count --survey-weights count", "cannot be used with --survey-weights"),
        (COUNTS.replace(",50", ",0.5"), "--weights count", "pass --survey-weights in place of"),
        (COUNTS.replace(",50", ",-5"), "--survey-weights count", "--survey-weights: the weight"),
        (COUNTS.replace(",50", ",1.250"), "--survey-weights count", "thousands separator"),
        (TWO, "--tol 7", "--tol must be"),
        (TWO, "--seed x", "invalid int value"),
        (TWO, "--n-jobs 0", "--n-jobs must be a whole number other than 0. Got"),
        (TWO, "--max-family-cells 0", "--max-family-cells must be"),
        (TWO, "--min-probability 2", "from 0 to 1"),
        (TWO, "--header-rows 0", "at least 1"),
        (TWO, "--require a z", "--require names columns that are not in the file: 'z'"),
        (TWO, "--require a b --forbid a b", "Required edges are forbidden: 'a' -> 'b'"),
        (TWO, "--require b a --tier a --tier b", "against --tier: 'b' -> 'a'"),
        (TWO, "--require a b --max-indegree 0", "exceed --max-indegree 0"),
        (TWO, "--tier a b", "One --tier orders nothing"),
        (TWO, "--tier a,b --tier b", "'b' in more than one tier"),
        (TWO, "--forbid a b --sampler operators", "--sampler operators cannot honour --require"),
        (TWO, "--time z", "--time names columns that are not in the file: 'z'"),
        (TWO, "--lags 2", "too few steps: with --lags 2"),
        (TWO, "--time a --groups b", "--time cannot be used with --groups"),
        (COUNTS, "--lags 1 --weights count", "--lags cannot be used with --weights"),
        ("t,a\n1,x\n1,y\n", "--time t", "same time: 2 and 3. Keep one of each, or pass"),
        (TWO, "--bins many", "must be auto, a count"),
        (TWO, "--bins 1,2", "must be auto, a count"),
        (TWO, "--bins 1", "at least 2"),
        (TWO, "--bins 3 --bins auto", "two rules for all measurements"),
        (TWO, "--bins z=3", "--bins names columns that are not in the file: 'z'"),
        (TWO, "--bins a=3,1", "--bins for 'a' must be numbers in rising order"),
        (MEASURED + "none,1\n", "--bins auto", "'none'. If they mark gaps, pass --na MARK"),
        (COUNTS, "--weights z", "--weights names columns"),
        (COUNTS.replace(",50", ",-5"), "--weights count", "--weights: the weight '-5' of row 3"),
        (COUNTS.replace(",50", ","), "--weights count", "of row 3 is missing"),
        (COUNTS.replace(",50", ',"1,000"'), "--weights count", "thousands separator"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_an_error_is_one_line_that_names_flags(run, content, arguments, message):
    out, err = run(content, *arguments.split(), code=2)
    assert out == "" and err.count("\n") == 1 and err.startswith("pgmpy-dbeg: error: ")
    assert message in err
    assert (
        content is None or "error: argument --" in err or "S,M,L" in err or not PYTHON.search(err)
    )


def test_a_file_after_a_tier_is_not_taken_for_the_example(capsys):
    assert main(["--tier", "a", "--tier", "b", __file__]) == 2
    assert "Name the file before the flags" in capsys.readouterr().err


def test_warnings_and_the_report_name_flags(run, tmp_path, monkeypatch):
    monkeypatch.setattr("pgmpy_dbeg._cli.writing._write_pictures", lambda *_: [])
    _, warned = run(TWO + "1,\n", "--n-iter", "5", "--burn-in", "5", "--out", str(tmp_path))
    page = (tmp_path / "report.html").read_text()
    for advice in ("use --missing impute", "Raise --n-iter, or leave it out"):
        assert advice in warned and advice in page
    assert "fit with --resamples 30" in page and not PYTHON.search(warned)


@pytest.mark.slow
def test_a_run_and_its_files(run, tmp_path):
    names = {"a": "=1+1", "b": "M. Work", "c": "$\\bad{$", "d": "@größe"}
    data = collider_table().rename(columns=names).assign(row=range(2000), zone=range(2000))
    out = tmp_path / "new" / "folder"
    printed, warned = run(data, "--drop", "row", "--drop", "zone", "--out", str(out))
    assert "Converged" in printed and "'M. Work' as 'M._Work'" in warned
    assert ["M.", "Work", "$\\bad{$", "1.00"] in [line.split()[:4] for line in printed.splitlines()]
    edges = pd.read_csv(out / "edges.csv")
    assert set(edges["from"]) | set(edges["to"]) == {"'=1+1", "M. Work", "$\\bad{$", "'@größe", "e"}
    network = BIFReader(string=(out / "network.bif").read_text(encoding="utf-8")).get_model()
    assert network.check_model() and len(network.edges) == 3
    assert "M. Work" in (out / "report.html").read_text(encoding="utf-8")
    for picture in ("graph", "edge_probabilities", "traces"):
        assert (out / f"{picture}.png").read_bytes().startswith(b"\x89PNG")


def test_the_labels_of_the_network(run, tmp_path, monkeypatch):
    monkeypatch.setattr("pgmpy_dbeg._cli.writing._write_pictures", lambda *_: [])
    given = ("age,risk\n18-29,low\n30-44,very high\n", "--out", str(tmp_path), *BRIEF)
    assert "--bif-labels original keeps" in run(*given).err
    assert "{ _18-29, _30-44 }" in (tmp_path / "network.bif").read_text()
    assert "BIF" not in run(*given, "--bif-labels", "original").err
    assert "{ low, very high }" in (tmp_path / "network.bif").read_text()


def test_without_the_plot_extra_the_other_files_are_written(run, tmp_path, monkeypatch):
    for module in ("matplotlib", "pygraphviz"):
        monkeypatch.setitem(sys.modules, module, None)
    out = tmp_path / "out"
    assert "No pictures were drawn" in run(TWO, "--out", str(out), *BRIEF).err
    assert {path.name for path in out.iterdir()} == {"edges.csv", "network.bif", "report.html"}


@pytest.mark.parametrize(
    "name",
    ["x;=1+1;", "x; +1;-1;@a", 'x;"=1+1"', "＝1", "＋1", "－1", "＠a", " =1", "x\t=1", "x\n=1"],
)
def test_a_name_stays_text_in_a_spreadsheet(name):
    written = pd.DataFrame([[_as_text(name)] * 2]).to_csv(index=False, header=False)
    for delimiter in ",;\t":
        for cell in next(csv.reader([written], delimiter=delimiter)):
            assert not unicodedata.normalize("NFKC", cell).lstrip(' "').startswith(tuple("=+-@"))
    assert _as_text(name).replace("'", "").split() == name.split()
    assert _as_text("a-b; c=d") == "a-b; c=d"


def test_keep_overrides_the_check_for_measurements(run):
    assert "30 rows, 2 columns" in run(MEASURED, "--keep", "size", *BRIEF).out


def test_a_run_that_has_not_converged_says_so(run):
    out, err = run(collider_table(), "--n-iter", "50", "--burn-in", "0", "--n-chains", "1")
    assert "NOT converged" in out and err.startswith("pgmpy-dbeg: warning: The chains have not")
    assert "use --n-chains 4. Raise --n-iter" in err and not PYTHON.search(err)


def test_knowledge(run):
    flags = "--require e a --forbid b c --forbid c b --tier d --tier c,a".split()
    edges = estimate(run(collider_table(), *flags, *BRIEF).out)
    assert {"e -> a", "d -> c"} <= edges and not any(edge[::5] in ("bc", "cb") for edge in edges)


def test_gaps(run):
    content = "a,b\n" + "0,0\n0,1\n1,0\n1,1\n" * 240 + "?,?\n" * 30
    out, err = run(content, "--missing", "drop", *BRIEF)
    assert "990 rows" in out and "pass --na '?'" in err
    assert "960 rows" in run(content, "--missing", "drop", "--na", "?", *BRIEF).out
    out, err = run(content, "--na", "?", *BRIEF)
    assert "a -- b" in estimate(out) and "use --missing impute." in err
    out, err = run(content + "1,?\n", "--na", "?", "--missing", "impute", *BRIEF)
    assert "a -- b" not in estimate(out) and "level" not in err


def test_usual_marks_are_pointed_out(run):
    err = run("a,b,c,d\n?,1,-9,+\nNA,-99,-3,-\nNone,2,4,-\n", "--missing", "drop", *BRIEF).err
    assert "pass --na '?' --na NA --na=-99." in err


def test_counts(run):
    rows = (line.rpartition(",") for line in COUNTS.split()[1:])
    expanded = "smoker,cough\n" + "".join(f"{row}\n" * int(count) for row, _, count in rows)
    out = run(COUNTS, "--weights", "count", *BRIEF).out
    assert "smoker -- cough" in estimate(out) and out == run(expanded, *BRIEF).out
    assert "'count' may hold counts. If so, pass --weights COLUMN." in run(COUNTS, *BRIEF).err


def test_survey_weights(run):
    cells = [("x", "x", "1.500"), ("x", "y", "1.000"), ("y", "x", "1.000"), ("y", "y", "1.500")]
    content = "a,b,w\n" + "".join(f"{','.join(row)}\n" for row in cells) * 5
    out = run(content, "--survey-weights", "w", *BRIEF).out
    assert "20 rows (weighted, as good as 19), 2 columns" in out and not estimate(out)
    thousands = content.replace(".", "")
    assert run(thousands, "--survey-weights", "w", *BRIEF).out == out
    out = run(thousands, "--weights", "w", *BRIEF).out
    assert estimate(out) and "pass --survey-weights in place of --weights." in out


def test_a_rule_for_gaps_per_column(run):
    content = "my pet,b\n" + "cat,1\n,2\n" * 20 + "cat,\n"
    advice = "--missing 'my pet=level' --missing drop"
    out, err = run(content, "--missing", "drop", *BRIEF)
    assert "20 rows" in out and f"pass {advice}." in err
    out = run(content, *shlex.split(advice), *BRIEF).out
    assert "40 rows" in out and "tick box" not in out


def test_dates_are_binned(run):
    days = pd.date_range("2024-01-01", "2024-12-31")
    data = pd.DataFrame({"day": days, "flu": days.month < 4})
    out = run(data, "--bins", "day=2024-04-01", *BRIEF).out
    assert "Bins of day: <2024-04-01, >=2024-04-01" in out and "day -- flu" in estimate(out)
    assert "2024-04-01 to 2024-06-30" in run(data, "--bins", "4", *BRIEF).out


def test_orders(run):
    sizes = ["<5", "5, or so", ">=6"]
    rows = [
        (sizes[i], 3 - j) for i in range(3) for j in range(3) for _ in range(20 >> 2 * abs(i - j))
    ]
    data = pd.DataFrame(rows, columns=["x=y", "b"])
    for order, sign in ('<5, "5, or so",>=6,unused', "-"), ('>=6,"5, or so",<5', "+"):
        out = run(data, "--prior", "ordinal", "--order", f"x=y={order}", *BRIEF).out
        assert re.search(rf"x=y +b +1.00 .* \{sign} ", out)


def test_graded_columns_get_a_hint(run):
    data = pd.DataFrame({name: [1, 2, 3] * 9 for name in "abc"})
    assert "try --prior ordinal" in run(data, *BRIEF).out
    assert "try --prior ordinal" not in run(data, "--prior", "ordinal", *BRIEF).out


def test_stability_and_causes(run, tmp_path, monkeypatch):
    monkeypatch.setattr("pgmpy_dbeg._cli.writing._write_pictures", lambda plots, _: list(plots))
    flags = "--resamples", "4", "--target", "d", "--prior", "adaptive", "--out", str(tmp_path)
    out = run(collider_table(), *flags, *BRIEF).out
    assert re.search(r"\nc +d +1.00 .* -> +1.00 +\w+", out) and "in 4 halves" in out
    assert re.search(r"95% interval\nc +(1.00|0.9\d) +(1.00|0.9\d)", out) and "causes.png" in out
    assert "not checked" not in out
    edges = pd.read_csv(tmp_path / "edges.csv")
    assert list(edges)[6:9] == ["stability", "direction_stability", "verdict"]
    causes = pd.read_csv(tmp_path / "causes.csv", index_col="cause")
    assert causes.index[0] == "c" and len(causes) == 4 and causes.at["a", "ancestor"] > 0.9
    assert re.search(
        r"share of yes.*\nvariable .*\nc +no +yes +\+0.[67]\d\d +\+0.6", out, re.DOTALL
    )
    drivers = pd.read_csv(tmp_path / "drivers.csv", index_col="variable")
    assert drivers.loc["c", ["from", "to", "quantity"]].tolist() == ["no", "yes", "share of yes"]
    assert drivers.at["c", "lower"] < 0.7 < drivers.at["c", "upper"] and "drivers.png" in out
    assert drivers["clear"].to_dict() == {"a": True, "b": True, "c": True, "e": False}
    out = run(TWO, "--target", "a", "--forbid", "b", "a", *BRIEF).out
    assert "none reaches" in out and "no adjusted effect is beyond chance" in out


def test_each_caution_is_said_once_on_one_screen(run, tmp_path, monkeypatch):
    content, doubts = "a,b,c\n" + "x,x,1\ny,y,\nx,x,2\ny,y,1\n" * 20, ("copies of each", "'c'")
    out, err = run(content, *BRIEF)
    assert all(doubt in out and doubt in err for doubt in doubts)
    assert not PYTHON.search(out.replace("by: n_iter", ""))
    assert out.endswith("not checked: fit with --resamples 30 to check it.\n")
    with monkeypatch.context() as patch, (tmp_path / "screen").open("w") as screen:
        patch.setattr(sys, "stdout", screen)
        patch.setattr(sys, "stderr", screen)
        run(content, *BRIEF)
    above, below = (tmp_path / "screen").read_text().split("80 rows, 3 columns")
    assert doubts[0] in below and doubts[0] not in above
    assert doubts[1] in above and doubts[1] not in below and "see the warnings above" in below


def test_measurements(run):
    age = np.arange(300) % 72 + 18
    data = pd.DataFrame({"age": age, "retired": age >= 65})
    assert "Pass --bins auto to bin them." in run(data, *BRIEF).err
    out = run(data, "--bins", "age=40,65", *BRIEF).out
    assert "Bins of age: <40, 40 to 64, >=65" in out and "age -- retired" in estimate(out)


@pytest.mark.parametrize(
    ("rules", "bins"),
    [
        ("auto", "auto"),
        ("4", 4),
        ("x=4 y=z=-1,2.5", {"x": 4, "y=z": [-1, 2.5]}),
        ("x=18, code=auto", {"x": [18], "code": "auto"}),
        ("x=3 auto", {"x": 3, "y=z": "auto"}),
    ],
)
def test_rules_for_bins(rules, bins):
    numbers = [str(i) for i in range(30)]
    table = pd.DataFrame({"x": numbers, "y=z": numbers, "code": ["1", "2"] * 15, "kept": numbers})
    gathered = gather_bins([*map(read_rule, rules.split())], table.columns)
    assert spread_bins(gathered, table.astype({"kept": "category"})) == bins


@pytest.mark.parametrize(("width", "last"), [(100, "direction unstable"), (90, "0.25")])
def test_a_verdict_gives_way_to_the_names(width, last):
    shares = dict.fromkeys(["adjacent", "forward", "backward", "undirected", "stability"], 1.0)
    edges = pd.DataFrame({"from": ["a" * 10], "to": ["b" * 10]} | shares)
    edges = edges.assign(direction_stability=0.25, verdict="direction unstable")
    line = table_lines(edges, ["->"], ["a" * 10, "b" * 10], width)[1]
    assert line.endswith(last) and len(line) <= width


@pytest.mark.parametrize("width", [70, 80, 120])
def test_the_table_fits_the_terminal(width):
    stem = "Thinking about the last twelve months, how satisfied have you been with your"
    names = ["sex", f"{stem} pay?", f"{stem} manager?", "あなたの職場について" * 6]
    edges = pd.DataFrame({"from": [names[0], *names[1:3]], "to": names[1:]})
    edges = edges.assign(adjacent=1.0, forward=0.5, backward=0.25, undirected=0.25)
    lines = table_lines(edges, ["->"] * 3, names, width)
    drawn = [re.sub(r"[^\x00-\x7f]", "##", line) for line in lines]  # Each takes two cells.
    assert max(map(len, drawn)) <= width and len({line.index("1.00") for line in drawn[1:4]}) == 1
    assert lines[1].split()[:3] == ["sex", "[2]", "pay?"]
    assert f"[3] {names[2]} [4]" in " ".join(" ".join(lines[4:]).split())


@pytest.mark.slow
def test_the_example_runs_as_a_module(tmp_path):
    command = [sys.executable, "-m", "pgmpy_dbeg"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "Converged" in result.stdout and "P(rain = yes | slippery = yes)" in result.stdout
    assert "Warning" not in result.stderr


@pytest.mark.slow
def test_groups_get_a_report_and_a_folder_each(run, tmp_path, monkeypatch):
    monkeypatch.setattr("pgmpy_dbeg._cli.writing._write_pictures", lambda plots, _: list(plots))
    data = collider_table(16_000).assign(site=["../north", "=south"] * 8000)
    data.loc[1::2, "d"] = data["d"].to_numpy()[::2]
    printed = run(data, "--groups", "site", "--prior", "adaptive", "--out", str(tmp_path)).out
    assert "Group ../north: 8000 rows, 5 columns" in printed
    assert re.findall("only in .*", printed) == ["only in ../north: c - d"]
    assert (tmp_path / "1-north" / "network.bif").exists() and "graphs.png" in printed
    assert " by site</h1>" in (tmp_path / "report.html").read_text()
    assert " by site: group =south</h1>" in (tmp_path / "2-south" / "report.html").read_text()
    first = pd.read_csv(tmp_path / "differences.csv").iloc[0]
    assert first.tolist()[:4] == ["../north", "'=south", "c", "d"] and first["only_a"] > 0.5
    assert 0 < pd.read_csv(tmp_path / "relatedness.csv")["related"].item() <= 1
    error = run(data.assign(site="one"), "--groups", "site", code=2).err
    assert "only one group" in error and "EGMCMC" not in error


def test_a_panel(run, tmp_path):
    data = panel().sample(frac=1, random_state=0)
    data = data.assign(day=pd.to_datetime(data["day"], unit="D"), farm=data["field"] // 30)
    keys = "--time day --series farm --series field --lags 2 --target mud --bins 3 --bins day=2"
    assert "not in the file: 'day'" in run(data, *keys.split(), code=2).err
    out, err = run(data, *keys.split()[:-2], "--out", str(tmp_path))
    assert out.startswith("The step is 1 day. There are 1,800 steps with a past, in 300 series.")
    assert estimate(out) == {"rain[t-1] -> rain", "rain -> wet", "wet[t-1] -> mud", "clay -> mud"}
    assert err == ""
    edges = pd.read_csv(tmp_path / "edges.csv", index_col=["from", "to", "lag"])["forward"]
    assert edges["wet", "mud", 1] > 0.99 and edges["wet", "mud", 2] < 0.1
    assert pd.read_csv(tmp_path / "causes.csv").iloc[0, :2].tolist() == ["wet", 1]
    page = (tmp_path / "report.html").read_text()
    assert "<h1>mud in " in page and "The largest is that of wet (1 day earlier)" in page
    mud = BIFReader(tmp_path / "network.bif").get_model().get_cpds("mud_2")
    assert mud.get_value(mud_2="yes", wet_1="yes", clay_2="no") == pytest.approx(0.6, abs=0.06)


def test_a_series_in_the_order_of_its_rows(run):
    days = panel(1, 600).drop(columns=["field", "day", "clay"])
    assert "For a time series or a panel, pass --time" in run(days.loc[days.index.repeat(2)]).out
    assert estimate(run(days, "--lags", "1", "--require", "die", "die").out) == {
        "rain[t-1] -> rain",
        "rain -> wet",
        "wet[t-1] -> mud",
        "die[t-1] -> die",
    }
