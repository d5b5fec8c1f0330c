"""Compiling, in processes of their own."""

import os
import subprocess
import sys

import numpy as np
import pytest

from pgmpy_dbeg import EGScore
from pgmpy_dbeg._compiled import jit
from pgmpy_dbeg._compiled.bits import empty_sets
from pgmpy_dbeg._compiled.shared import address_of
from pgmpy_dbeg._compiled.struct import Words
from pgmpy_dbeg._data.encoding import encode
from pgmpy_dbeg._scoring.family import Scorer, family_terms
from pgmpy_dbeg._scoring.priors import make_prior
from pgmpy_dbeg._scoring.scores import FamilyScores
from tests.helpers import weak_table

pytestmark = pytest.mark.slow


def test_the_shortcut_works_with_this_numba():
    assert jit._linking() is not None


@pytest.mark.parametrize(
    "change",
    [
        "import sys; sys.modules['pgmpy_dbeg._compiled.linking'] = None",
        "from pgmpy_dbeg._compiled import linking; linking._OnePass._optimize_final_module = None",
    ],
    ids=["it does not import", "it fails in use"],
)
def test_other_internals_of_numba_get_plain_compilation(change, tmp_path):
    program = f"""
{change}
from pgmpy_dbeg import EGScore, _compiled
print(EGScore([[0, 1], [1, 1], [0, 0]]).local_score("x0", ["x1"]), _compiled.jit._linking())
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
    expected = EGScore([[0, 1], [1, 1], [0, 0]]).local_score("x0", ["x1"])
    assert float(printed.split()[0]) == pytest.approx(expected) and printed.split()[1] == "None"


def test_a_compile_is_announced_and_a_cached_load_is_not(tmp_path):
    program = "import pgmpy_dbeg; print(pgmpy_dbeg.EGScore([[0, 1], [1, 1]]).local_score('x0', ()))"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.run(
            [sys.executable, "-c", program],
            env=environment,
            capture_output=True,
            text=True,
            check=True,
        )
        for _ in range(2)
    )
    assert "compiling" in first.stderr and second.stderr == "" and first.stdout == second.stdout


def _fail(scorer: Scorer, child: int, parents: Words, mass: float) -> float:
    raise IndexError("out of bounds")


def test_a_shared_kernel_passes_its_exception_on_and_nothing_is_cached():
    scores = FamilyScores(encode(weak_table(2)), make_prior("bdeu"))
    broken, nobody = scores.scorer().replace(compute_term=address_of(_fail)), empty_sets(1, 2)
    with pytest.raises(IndexError, match="out of bounds"):
        family_terms(broken, np.zeros(1, int), nobody, nobody)
    assert family_terms(scores.scorer(), np.zeros(1, int), nobody, nobody)[0] < -10


def test_running_without_the_compiler_gets_a_message():
    command = [sys.executable, "-m", "pgmpy_dbeg"]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    ended = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert ended.returncode == 2 and "NUMBA_DISABLE_JIT" in ended.stderr
