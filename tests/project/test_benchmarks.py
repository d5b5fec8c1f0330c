"""The parts of the benchmarks and notebooks that can be wrong without being slow."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import public_data, study
from benchmarks.study_runs import METHODS, read_log
from tests.helpers import SHARED, needs_shared


@pytest.fixture
def no_local_data(monkeypatch, tmp_path):
    monkeypatch.delenv("PGMPY_DBEG_DATA", raising=False)
    monkeypatch.setattr("pathlib.Path.home", lambda: tmp_path)


def test_the_study_resumes(tmp_path, capsys):
    log = tmp_path / "log.jsonl"
    arguments = f"--q 4 --n 50 --replicates 1 --n-jobs 1 --log {log} --out {tmp_path}".split()
    study.main(arguments)
    whole, lines = read_log(log), log.read_text().split("\n")
    assert len(whole) == 2 * len(METHODS)
    log.write_text("\n".join(lines[:-3]) + "\n" + lines[-3][:20])
    study.main(arguments)
    assert read_log(log) == whole and len(log.read_text().split("\n")) == len(lines) + 1
    assert "| 4 | 50 |" in capsys.readouterr().out
    assert len([*tmp_path.glob("study-shd-*.png")]) == 2


@pytest.mark.usefixtures("no_local_data")
def test_a_download_is_converted_and_kept(monkeypatch, tmp_path):
    rdata = pytest.importorskip("rdata", reason="needs the notebooks extra")
    source = tmp_path / "alarm.rda"
    frame = pd.DataFrame({"CVP": ["LOW", "HIGH"], "HIST": ["TRUE", "FALSE"]}, dtype=object)
    rdata.write_rda(source, {"alarm": frame.astype("category")})
    monkeypatch.setitem(public_data.SOURCES, "alarm.csv.gz", source.as_uri())
    assert public_data.alarm()[0].to_dict("list") == {"CVP": ["LOW", "HIGH"], "HIST": [True, False]}
    source.unlink()
    assert len(public_data.alarm()[0]) == 2


@pytest.mark.usefixtures("no_local_data")
def test_a_failed_download_names_the_variable(monkeypatch, tmp_path):
    monkeypatch.setitem(public_data.SOURCES, "house-votes-84.data", (tmp_path / "none").as_uri())
    with pytest.raises(OSError, match="PGMPY_DBEG_DATA"):
        public_data.votes("democrat")


@needs_shared
def test_the_loaders(monkeypatch):
    monkeypatch.setenv("PGMPY_DBEG_DATA", str(SHARED))
    for name, dag in (("alarm", public_data.alarm()[1]), ("sachs", public_data.sachs()[2])):
        edges = pd.read_csv(SHARED / f"{name}.edges.csv")
        assert set(dag.edges) == set(edges.itertuples(index=False, name=None))
    assert [len(public_data.votes(party)) for party in ("democrat", "republican")] == [267, 167]
    data, _ = public_data.sample_network("alarm", 20_000)
    history = data.loc[data["LVFAILURE"] == "TRUE", "HISTORY"]
    assert (history == "TRUE").mean() == pytest.approx(0.9, abs=0.03)


@pytest.mark.parametrize("n_given", [0, 1, 4])
def test_the_quick_g_squared_is_tigramites(n_given):
    theirs = pytest.importorskip("tigramite.independence_tests.gsquared").Gsquared()
    from benchmarks.g_squared import QuickGsquared

    codes = np.random.default_rng(0).binomial(3, 0.3, (200, 2 + n_given)) + 1.0
    arguments = codes[:, :1], codes[:, 1:2], codes[:, 2:] if n_given else None
    assert QuickGsquared().run_test_raw(*arguments) == pytest.approx(
        theirs.run_test_raw(*arguments)
    )
