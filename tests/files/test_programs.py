"""SPSS, Stata, SAS and R files."""

import gzip
import io
import shutil
import struct
import sys
from datetime import date, datetime

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata

from pgmpy_dbeg import read_table
from pgmpy_dbeg._data.clock import read_clock
from tests.files.conftest import cells
from tests.helpers import ROOT, SHARED, needs_shared

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

FROM_R = ROOT / "tests" / "fixtures" / "r"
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


@needs_shared
def test_a_sas_catalogue_beside_the_file_gives_the_labels(save, tmp_path):
    table = read_table(SHARED / "sas" / "hadley.sas7bdat")
    assert table["workshop"].tolist() == ["R", "SAS"] * 4
    assert levels(table["gender"]) == (["Female", "Male"], False)
    path = tmp_path / "survey.xpt"
    path.write_bytes(save("xport", {"q": [2, 1]}, variable_format={"q": "WORKSHOP9."}))
    assert read_table(path)["q"].tolist() == ["2", "1"]
    shutil.copy(SHARED / "sas" / "formats.sas7bcat", tmp_path)
    assert read_table(path)["q"].tolist() == ["SAS", "R"]


@pytest.mark.parametrize(
    ("form", "shown", "stored", "expected"),
    [
        ("dta", "%tcHH:MM", [30_600_000, 0], ["08:30:00", "00:00:00"]),
        ("dta", "%tcHH:MM", [30_600_000, 86_400_000], ["1960-01-01 08:30:00", "1960-01-02"]),
        ("xport", "TOD8.", [30_600, 0], ["08:30:00", "00:00:00"]),
        ("xport", "TOD8.", [30_600, 86_400], ["1960-01-01 08:30:00", "1960-01-02"]),
        ("dta", "%tC", [0, 23_406 * 86_400_000 + 27_000], ["1960-01-01", "2024-01-31"]),
    ],
)
def test_a_display_format_hides_no_date(read, save, form, shown, stored, expected):
    content = save(form, {"t": np.array(stored, float)}, variable_format={"t": shown})
    assert read(content)["t"].tolist() == expected


@pytest.mark.parametrize(
    ("shown", "step"), [("%tw", "1 week"), ("%tm", "1 month"), ("%th", "6 months")]
)
def test_statas_periods_can_be_the_time_of_a_series(read, save, shown, step):
    table = read(save("dta", {"t": np.arange(40.0, 120)}, variable_format={"t": shown}))
    clock = read_clock(table, "t", None)[1]
    assert (str(clock.step), clock.ticks.tolist()) == (step, [*range(80)])


@pytest.mark.parametrize("version", [5, 8])
def test_a_transport_file_with_two_data_sets(read, save, version):
    """A library is its heading of three records, and then its members."""
    small, large = (
        save("xport", columns, table_name=name, file_format_version=version)
        for name, columns in {"KEY": {"K": ["a", "b"]}, "SURVEY": {"Q": range(1, 6)}}.items()
    )
    with pytest.warns(UserWarning, match="largest data set, 'SURVEY'. For 'KEY'"):
        assert read(small + large[240:])["Q"].tolist() == [*"12345"]
    assert cells(read(small + large[240:], sheet="KEY")) == [["K"], ["a"], ["b"]]


@pytest.mark.parametrize(
    ("form", "options"),
    [
        ("sav", {}),
        ("dta", {"version": 8}),
        ("dta", {}),
        ("xport", {"file_format_version": 5}),
        ("xport", {}),
    ],
)
def test_a_file_that_is_cut_short_never_passes_in_silence(read, save, form, options):
    labels = {} if form == "xport" else {"variable_value_labels": {"Q": SCALE}}
    content = save(form, {"Q": [1, 2, 3] * 9, "W": list("abc") * 9}, **options | labels)
    for lost in (20, 40, 80, 160):
        with pytest.raises((ValueError, UserWarning), match="cannot be read|cut short"):
            read(content[:-lost])


def test_the_unused_byte_of_an_old_stata_file(read, save):
    content = save("dta", {"q": [1, 2]}, version=8)
    assert read(content[:3] + b"\x01" + content[4:])["q"].tolist() == ["1", "2"]


def test_text_from_r():
    with pytest.warns(UserWarning, match="Read as cp1252, it has 'café'"):
        table = read_table(FROM_R / "text.rds")
    assert cells(table) == [
        ["marked", "unmarked", "wrongly_marked", "café", "digits"],
        ["€5", "café", "café", "café", "7"],
        ["café", "", "thé", "tea", ""],
    ]
    assert cells(read_table(FROM_R / "text.rds", encoding="cp1251"))[1][:2] == ["€5", "cafй"]
    with pytest.raises(ValueError, match="not valid utf-8"):
        read_table(FROM_R / "text.rds", encoding="utf-8")


def test_value_labels_from_r():
    table = read_table(FROM_R / "labels.rds")
    assert cells(table[["sex", "spss_text"]])[1:] == [["male"] * 2, ["female", ""], ["x", "female"]]
    numbers = table.drop(columns=["sex", "spss_text"])
    assert cells(numbers)[1:] == [[label] * 5 for label in ("yes", "", "no")]
    assert levels(table["old_spss"]) == (["no", "yes"], True)


def test_times_from_r():
    with pytest.warns(UserWarning, match="'no_zone' has times with no known zone.*in UTC"):
        assert read_table(FROM_R / "times.rds")["no_zone"][1] == "2023-10-28 23:30:00"
    table = read_table(FROM_R / "times.rds", drop="no_zone")
    assert table["autumn"][[2, 3]].tolist() == [f"2023-10-29 02:30:00+0{h}:00" for h in (2, 1)]
    assert table["days"].tolist() == [f"2023-10-{day}" for day in range(27, 31)]
    assert read_clock(table, "autumn", None)[1].ticks.tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize("name", ["workspace.RData", "zstandard.rds"])
def test_a_data_frame_among_functions_or_under_zstandard(read, name):
    content = (FROM_R / name).read_bytes()
    assert cells(read(content)) == [["a", "b"], ["1", "x"], ["2", "y"]]
    with pytest.raises(ValueError, match="compressed file is damaged"):
        read(content[:-20])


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
