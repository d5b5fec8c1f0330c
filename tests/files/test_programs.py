"""SPSS, Stata, SAS and R files."""

import gzip
import io
import struct
import sys
from datetime import date, datetime

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata

from pgmpy_dbeg import read_table
from tests.files.conftest import cells

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SCALE = {1: "never", 2: "sometimes", 3: "always"}


@pytest.fixture
def save(tmp_path):
    def as_bytes(form, columns, **options):
        getattr(pyreadstat, f"write_{form}")(pd.DataFrame(columns), tmp_path / "saved", **options)
        return (tmp_path / "saved").read_bytes()

    return as_bytes


def levels(column):
    return column.cat.categories.tolist(), column.cat.ordered


@pytest.mark.parametrize(
    ("form", "options"),
    [
        ("sav", {}),
        ("sav", {"compress": True}),
        ("por", {}),
        ("dta", {"version": 8}),
        ("dta", {}),
        ("xport", {"file_format_version": 5}),
        ("xport", {}),
    ],
)
def test_each_format(read, save, form, options):
    columns = {"N": [1, 2.5, None], "WORD": ["a", "", "b"], "DAY": [date(2024, 1, 31)] * 3}
    content = save(form, columns, **options)
    assert cells(read(content))[1:] == [
        ["1", "a", "2024-01-31"],
        ["2.5", "", "2024-01-31"],
        ["", "b", "2024-01-31"],
    ]
    with pytest.raises(ValueError, match="(SPSS|Stata|SAS) file cannot be read"):
        read(content[:530] if form == "por" else content[:200])


@pytest.mark.parametrize("form", ["sav", "dta"])
def test_value_labels_are_ordered_by_their_values(read, save, form):
    table = read(save(form, {"q": [3, 1, 4]}, variable_value_labels={"q": SCALE}))
    assert table["q"].tolist() == ["always", "never", "4"]
    assert levels(table["q"]) == ([*SCALE.values(), "4"], True)


def test_what_spss_declares(read, save):
    content = save(
        "sav",
        {"q": [3, 9, -2, 1], "town": [2, 1, 1, 3], "code": list("mxfm")},
        variable_value_labels={
            "q": SCALE | {9: "refused"},
            "town": {1: "Ayr", 2: "Ely", 3: "Ely"},
            "code": {"m": "male"},
        },
        missing_ranges={"q": [9, {"lo": -5, "hi": -1}], "code": ["x"]},
        variable_measure={"q": "ordinal", "town": "nominal"},
    )
    table = read(content)
    assert cells(table[["q", "code"]])[1:] == [
        ["always", "male"],
        ["", ""],
        ["", "f"],
        ["never", "male"],
    ]
    assert levels(table["q"]) == (list(SCALE.values()), True)
    assert levels(table["town"]) == (["Ayr", "Ely (2)", "Ely (3)"], False)
    assert read(content, na=[3, "never"])["q"].isna().all()


def test_statas_own_missing_values_and_periods(read, save):
    content = save(
        "dta",
        {"q": [1, "a", 3], "month": [0, 769, 1]},
        variable_value_labels={"q": SCALE | {"a": "refused"}},
        missing_user_values={"q": ["a"]},
        variable_format={"month": "%tm"},
    )
    table = read(content)
    assert cells(table)[1:] == [["never", "1960-01"], ["", "2024-02"], ["always", "1960-02"]]
    assert levels(table["q"]) == (list(SCALE.values()), True)


def test_single_precision_is_read_as_it_was_typed(read):
    file = io.BytesIO()
    pd.DataFrame({"x": np.float32([0.1, 0.7])}).to_stata(file, write_index=False)
    assert read(file.getvalue())["x"].tolist() == ["0.1", "0.7"]


def test_a_labelled_measurement_keeps_its_numbers(read, save):
    labels = {"age": {40: "40 or older", 99: "no answer"}}
    content = save("sav", {"age": [*range(20, 41), 99]}, variable_value_labels=labels)
    with pytest.warns(UserWarning, match="though 99 is 'no answer' in 'age'. If"):
        assert read(content)["age"].dtype == object
    assert cells(read(content, na=99))[-2:] == [["40"], [""]]


def test_a_sas_catalogue_beside_the_file_gives_the_labels(save, tmp_path, monkeypatch):
    """No library writes a catalogue, and SPSS's labels come in the same form."""
    path = tmp_path / "survey.xpt"
    path.write_bytes(save("xport", {"q": [3, 1]}, variable_format={"q": "OFTEN9."}))
    assert read_table(path)["q"].tolist() == ["3", "1"]
    (tmp_path / "formats.sas7bcat").touch()
    meta = pyreadstat.metadata_container(value_labels={"OFTEN": SCALE})
    monkeypatch.setattr(pyreadstat, "read_sas7bcat", lambda path: (None, meta))
    assert read_table(path)["q"].tolist() == ["always", "never"]


def r_vector(values, **attributes):
    """As R serialises it. None is NA, and a list of bytes is a list of such vectors."""
    kind = type(next(value for value in values if value is not None))
    code = {bool: 10, int: 13, float: 14, str: 16, bytes: 19}[kind]
    parts = [
        struct.pack(
            ">2i", code | 512 * bool(attributes) | 256 * ("Class" in attributes), len(values)
        )
    ]
    for value in values:
        if kind is str:
            parts.append(r_text(value))
        elif kind is float:
            parts.append(struct.pack(">d", np.nan if value is None else value))
        else:
            parts.append(
                value if kind is bytes else struct.pack(">i", -(2**31) if value is None else value)
            )
    for name, value in attributes.items():
        tag = r_text(name.lower().replace("row_", "row."))
        parts += [
            struct.pack(">2i", 1026, 1),
            tag,
            value if type(value) is bytes else r_vector(value),
        ]
    return b"".join(parts) + struct.pack(">i", 254) * bool(attributes)


def r_text(text):
    if text is None:
        return struct.pack(">2i", 9, -1)
    return struct.pack(">2i", 0x8009, len(text.encode())) + text.encode()


def rds(n_rows, **columns):
    tibble = ["tbl_df", "tbl", "data.frame"]
    frame = r_vector([*columns.values()], names=[*columns], Class=tibble, row_names=[None, -n_rows])
    return gzip.compress(b"X\n" + struct.pack(">3i", 2, 0x40300, 0x20300) + frame)


def test_rs_classes(read):
    noon = datetime.fromisoformat("2024-01-31T12:00+00:00").timestamp()
    labels = r_vector([1.0, 2.0, 9.0], names=["no", "yes", "refused"])
    content = rds(
        2,
        size=r_vector([2, None], levels=["klein", "groß"], Class=["ordered", "factor"]),
        town=r_vector([1, 2], levels=["York", "Ayr"], Class=["factor"]),
        flag=r_vector([True, None]),
        word=r_vector(["NA", None]),
        day=r_vector([19753.0, None], Class=["Date"]),
        time=r_vector([noon, None], Class=["POSIXct", "POSIXt"], tzone=["UTC"]),
        wait=r_vector([90.0, None], Class=["difftime"], units=["mins"]),
        q=r_vector([2.0, 9.0], labels=labels, na_values=[9.0], Class=["haven_labelled"]),
        big=r_vector(np.array([2**60 + 1, -(2**63)]).view(float).tolist(), Class=["integer64"]),
        notes=r_vector([r_vector([1, 2])] * 2),
    )
    with pytest.warns(UserWarning, match="'notes' holds lists or a matrix"):
        table = read(content)
    assert cells(table.pop("big").to_frame())[1:] == [[str(2**60 + 1)], [""]]
    assert cells(table)[1:] == [
        ["groß", "York", "TRUE", "NA", "2024-01-31", "2024-01-31 12:00:00", "1:30:00", "yes"],
        ["", "Ayr", *[""] * 6],
    ]
    assert levels(table["size"]) == (["klein", "groß"], True)
    assert levels(table["town"]) == (["York", "Ayr"], False)
    assert levels(table["q"]) == (["no", "yes"], True)


def test_the_choice_of_a_data_frame(read, tmp_path):
    frames = {"key": pd.DataFrame({"k": [1]}), "survey": pd.DataFrame({"a": [1, 2]}), "n": 3}
    rdata.write_rda(tmp_path / "saved", frames)
    content = (tmp_path / "saved").read_bytes()
    with pytest.warns(UserWarning, match="largest data frame, 'survey'. For 'key'"):
        assert cells(read(content)) == [["a"], ["1"], ["2"]]
    assert list(read(content, sheet="key")) == ["k"]
    rdata.write_rds(tmp_path / "saved", np.arange(3))
    with pytest.raises(ValueError, match="holds no data frame"):
        read_table(tmp_path / "saved")
    with pytest.raises(ValueError, match="R file cannot be read"):
        read(gzip.decompress(content)[:80])


def test_a_missing_extra_is_named(read, save, monkeypatch):
    for module, content in {
        "pyreadstat": save("sav", {"a": [1]}),
        "rdata": rds(1, a=r_vector([1])),
    }.items():
        monkeypatch.setitem(sys.modules, module, None)
        with pytest.raises(ImportError, match=f"needs {module}, from the 'files' extra"):
            read(content)
