import numpy as np
import pandas as pd
import pytest

from pgmpy_dbeg._data.encoding import encode
from pgmpy_dbeg._scoring.contrasts import contrasts, margin

GRADES = ["low", "middle", "high", "top"]
COLUMNS = {
    "numbers": ([1, 1, 1, 2, 5, 5, 9, 9], [1, 0.15]),
    "grades": (pd.Categorical(GRADES + ["low"] * 4, GRADES, ordered=True), [1, 0.15]),
    "text": (list("abcdeaab"), [4**-0.75] * 4),
    "two": (list("nnnnnyyy"), [1]),
    "gapped numbers": ([1, 1, None, 2, 5, 5, None, 9], [1, 0.15, 0.5]),
    "gapped text": (["a", "b", "c", None, "a", "a", "a", "a"], [3**-0.75] * 3),
    "tick box": (["x", None] * 4, [1]),
    "constant": ([3] * 8, []),
}
with pytest.warns(UserWarning, match="one more level"):
    TABLE = encode(pd.DataFrame({name: values for name, (values, _) in COLUMNS.items()}))


@pytest.mark.parametrize("name", COLUMNS)
def test_contrasts_are_orthonormal_under_the_margin(name):
    v = TABLE.names.index(name)
    (values, scales), shares = contrasts(TABLE, v), margin(TABLE, v)
    assert scales == pytest.approx(COLUMNS[name][1])
    assert shares @ values == pytest.approx(0)
    assert values.T * shares @ values == pytest.approx(np.eye(len(scales)))


@pytest.mark.parametrize(
    ("name", "labels"),
    [("grades", GRADES), ("numbers", [1, 2, 5, 9]), ("gapped numbers", [1, 2, 5, 9])],
)
def test_the_first_contrast_is_a_line_in_the_mid_ranks(name, labels):
    v = TABLE.names.index(name)
    codes = [TABLE.code(v, label) for label in labels]
    shares = margin(TABLE, v)[codes]
    line = contrasts(TABLE, v).values[codes, 0]
    assert np.corrcoef(line, shares.cumsum() - shares / 2)[0, 1] == pytest.approx(1)


def test_a_gap_lies_on_no_trend():
    v = TABLE.names.index("gapped numbers")
    assert contrasts(TABLE, v).values[TABLE.code(v, None), :2] == pytest.approx(0)
