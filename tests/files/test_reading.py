"""From files to labels, without a fit."""

import bz2
import csv
import gzip
import io
import lzma
import re
import sys
import warnings
import zipfile
from datetime import date, datetime

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.files.conftest import cells

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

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


def workbook(merged=(), hidden=(), **sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():  # after an empty first sheet
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
        for area in merged:
            sheet.merge_cells(area)
    book.save(file)
    return file.getvalue()


def parquet(table):
    file = io.BytesIO()
    pq.write_table(pa.table(table), file)
    return file.getvalue()


def archive():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as folder:
        folder.writestr("table.csv", text())
    return file.getvalue()


FORMS = {
    "clean": text().encode(),
    "no-break spaces": text(pad="\u00a0").encode(),
    "bom": text().encode("utf-8-sig"),
    "utf-16": text("\t", "\r\n").encode("utf-16"),
    "utf-16 without a mark": (text() + "\n" * 40).encode("utf-16-le"),
    "windows": text(";", "\r\n").encode("cp1252"),
    "old mac": text(end="\r").encode(),
    "pipes": text("|").encode(),
    "gzip": gzip.compress(text().encode()),
    "bzip2": bz2.compress(text().encode()),
    "bzip2, level 1": bz2.compress(text().encode(), 1),
    "xz": lzma.compress(text().encode()),
    "workbook": workbook(data=ROWS),
    "workbook with a title": workbook(["A1:C1"], data=[["Survey"], [], *ROWS]),
    "parquet": parquet(pd.DataFrame(ROWS[1:], index=[7, 3, 5, 4], columns=ROWS[0])),
    "spaces": text(pad="  ").encode(),
    "empty rows": ("\n" + text(end="\n,,\n \n")).encode(),
    "title": ("Survey, spring\nSecond wave\n\n" + text(";")).encode(),
    "padded title": ("Survey,,\n,,\n" + text()).encode(),
    "excel's hint": ("sep=;\r\n" + text(";")).encode(),
    "trailing delimiters": text(end=",,\n").encode(),
    "decomposed accents": text().replace("café", "cafe\u0301", 1).encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_files_as_people_save_them(read, form):
    warnings.filterwarnings("ignore", "The file is not UTF-8|Skipped")
    table = read(FORMS[form])
    assert cells(table) == ROWS and table.isna().to_numpy().sum() == 1


def test_a_guessed_code_page_is_reported(read):
    rows = [["город", "ответ"], ["Москва", "согласен"], ["Казань", "не согласен"]]
    with pytest.warns(UserWarning, match="Read as cp1251"):
        assert list(read(text(rows=rows).encode("cp1251"))) == rows[0]
    assert list(read(text(rows=rows).encode("koi8-r"), encoding="koi8-r")) == rows[0]


@pytest.mark.parametrize("name", ["PAR1", "%PDF", "BZh9", "PK"])
def test_a_header_may_begin_like_another_format(read, name):
    assert cells(read(f"{name},PAR2\nx,PAR1")) == [[name, "PAR2"], ["x", "PAR1"]]


def test_a_very_long_cell(read):
    limit = csv.field_size_limit()
    table = read(f"a,note,b\nx,{'one; two ' * 250_000},1\ny,,2\n", drop=["note"])
    assert cells(table) == [["a", "b"], ["x", "1"], ["y", "2"]] and csv.field_size_limit() == limit


@pytest.mark.parametrize("cell", ["x\ny, z", "x\n, y", "x\n\ny, z, w\n,", 'say "x",\n"y", too'])
@pytest.mark.parametrize("end", ["\n", "\r\n", "  \n"])
def test_a_quoted_cell_may_hold_lines_and_commas(read, cell, end):
    quoted = cell.replace('"', '""')
    assert cells(read(f'a,b\n1,"{quoted}"{end}2,w\n')) == [["a", "b"], ["1", cell], ["2", "w"]]


@pytest.mark.parametrize(
    "rows",
    [
        '1,"x,2\n3,"y,4\n',
        '1,2,"x\n3,4,"y\n',
        '"x,1,2\n5,6,7\n"y,3,4\n',
        '1,",2\n3,",4\n',
        '"1","2","x\n"3","4","y"\n',
        '1,2,"x\n3,4,y\n',
    ],
)
def test_an_open_quote_is_an_error_with_its_line(read, rows):
    with pytest.raises(ValueError, match="Line 3 cannot be read: a quote"):
        read(f"a,b,c\n7,8,9\n{rows}7,8,9\n")


def test_quotes_around_what_could_be_rows_are_pointed_out(read):
    with pytest.warns(UserWarning, match="Quotes join lines 2 to 3"):
        assert read('a,b,c\n1,"x,2\n3,5",4\n7,8,9\n')["b"].tolist() == ["x,2\n3,5", "8"]


def test_a_row_of_totals_is_pointed_out(read):
    with pytest.warns(UserWarning, match="Line 32 shares no value"):
        read("a,b\n" + "x,1\ny,2\n" * 15 + "Total,45\n")


def test_measurements_are_not_odd_rows_but_their_units_are(read):
    body = "".join(f"{i}.5,{i}.25\n" for i in range(30))
    assert len(read("a,b\n" + body)) == 30
    with pytest.warns(UserWarning, match="Line 2 shares no value.*header_rows=2"):
        read("a,b\ncm,kg\n" + body)


ANSWERS = "m,young,cat,,\nf,old,,dog,\nf,young,cat,dog,fish\nm,old,,,fish\n"
SURVEY = "sex,age,pets,,\nResponse,Response,cat,dog,fish\n"
JOINED = ["sex", "age", "pets / cat", "pets / dog", "pets / fish"]
HEADERS = {
    "fillers": SURVEY,
    "blanks": "sex,age,pets,,\n,,cat,dog,fish\n",
    "unpadded": "sex,age,pets\n,,cat,dog,fish\n",
    "repeats": "sex,age,pets,pets,pets\nsex,age,cat,dog,fish\n",
    "groups only": ",,pets,,\nsex,age,cat,dog,fish\n",
}


@pytest.mark.parametrize("form", HEADERS)
def test_header_rows_are_joined(read, form):
    table = read(HEADERS[form] + ANSWERS, header_rows=2)
    assert cells(table) == [JOINED, *(line.split(",") for line in ANSWERS.split())]


@pytest.mark.parametrize("form", HEADERS)
@pytest.mark.parametrize("header", [None, True])
def test_header_rows_never_pass_in_silence(read, form, header):
    with pytest.raises((ValueError, UserWarning), match="header_rows"):
        read(HEADERS[form] + ANSWERS, header=header)


def test_a_sparse_first_row_is_no_title(read):
    top, body = "sex,pets,,,,\n", "m,cat,,,bird,\nf,,dog,fish,,rat\n" * 2
    with pytest.warns(UserWarning, match="header_rows=2"):
        table = read(top + "Response,cat,dog,fish,bird,rat\n" + body, header=True)
    assert list(table)[:2] == ["sex", "pets"]
    with pytest.raises(ValueError, match="Lines 1 to 2 look like one header.*header_rows=2"):
        read(top + "Response,Response,cat,dog,fish,bird\n" + body)


@pytest.mark.parametrize("title", ["Survey\n", "Survey,,,,\n", "Survey,2024,,,\n,,,,\n"])
def test_a_title_above_header_rows(read, title):
    with pytest.warns(UserWarning, match="as a title: 'Survey"):
        table = read(title + SURVEY + ANSWERS * 2, header_rows=2)
    assert list(table) == JOINED and len(table) == 8


def test_three_header_rows(read):
    table = read("you,,home,,\n" + SURVEY + ANSWERS, header_rows=3)
    assert list(table) == [
        f"{top} / {name}" for top, name in zip(["you"] * 2 + ["home"] * 3, JOINED)
    ]
    ids = '"{""ImportId"":""QID1""}","{""ImportId"":""QID2""}"\n'
    content = "Q1,Q2\nYour sex?,Your age?\n" + ids + "m,old\nf,young\n" * 3
    with pytest.warns(UserWarning, match="header_rows=3"):
        read(content)
    table = read(content, header_rows=3, drop=["Q2"])
    assert list(table) == ["Q1 / Your sex?"] and len(table) == 6
    with pytest.warns(UserWarning, match="Line 4 looks like data"):
        read(content, header_rows=4)


def test_one_header_row_is_taken_at_its_word(read):
    with pytest.warns(UserWarning, match=r"called 'V4', 'V5'\.$"):
        assert len(read(SURVEY + ANSWERS, header_rows=1)) == 5


def test_marks_become_gaps(read):
    content = "a,b\n?,1\nx,-99\n NA ,-99.0\nNone,2\n"
    table = read(content, na=["?", "NA", "-99"], keep=["a"])
    assert cells(table) == [["a", "b"], ["", "1"], ["x", ""], ["", ""], ["None", "2"]]
    assert sorted(table["a"].cat.categories) == ["None", "x"]
    with pytest.warns(UserWarning, match="No cell holds 'n/a'"):
        read("a\nx\ny\n", na=["n/a"])


def test_ambiguities_can_be_settled(read):
    content = "y,n\ny,Yes\nn,yes\nn,yes\ny,n\n"
    assert read(content, header=False, spellings="merge")["V2"].tolist() == ["n", *["yes"] * 3, "n"]
    assert read(content, header=True, spellings="keep")["n"].nunique() == 3


def column(*labels):
    return "a,b\n" + "".join(f'"{label}",{i % 2}\n' for i, label in enumerate(labels))


@pytest.mark.parametrize(
    ("usual", "slip"),
    [("GP", "GP."), ("GP", "g.p."), ("GP", "GP?"), ("part time", "part-time"), ("café", "cafe")],
)
def test_a_slip_is_pointed_out(read, usual, slip):
    content = column(*[usual] * 200, slip, "other")
    with pytest.warns(UserWarning, match=re.escape(f"1 of {slip!r} beside 200 of {usual!r}")):
        assert read(content)["a"].nunique() == 3
    assert read(content, spellings="keep")["a"].nunique() == 3
    merged = read(content, spellings="merge", keep=["a"])["a"]
    assert merged.value_counts().to_dict() == {usual: 201, "other": 1}


@pytest.mark.parametrize(
    ("usual", "rare"),
    [("A", "A-"), ("C", "C++"), ("15", "1.5"), ("12", "1-2"), ("1", "-1"), ("5", "<5"), ("?", ".")],
)
def test_a_rare_label_of_its_own_is_no_slip(read, usual, rare):
    assert read(column(*[usual] * 200, rare), spellings="merge")["a"].nunique() == 2


@pytest.mark.parametrize(
    "codes", [("1e400", "2e500"), ("1e-400", "0"), ("007", "7"), ("0E1", "0E2")]
)
def test_codes_that_look_like_one_number_are_two(read, codes):
    assert tuple(read(column(*codes))["a"]) == codes


def test_a_thousand_is_no_spelling_of_one(read):
    content = "a;b\n1;x\n1.000;x\n2,5;y\n9.999;y\n"
    table = read(content, spellings="merge", na=9999)
    assert cells(table[["a"]])[1:] == [["1"], ["1.000"], ["2,5"], [""]]
    assert read(content, na=1)["a"].isna().tolist() == [True, False, False, False]


def test_a_workbook_has_labels_as_it_shows_them(read):
    rows = [
        [2024, "share", "flag", "day"],
        [1, 0.1 + 0.2, True, date(2024, 1, 31)],
        [2.0, None, False, datetime(2024, 2, 1, 8, 30)],
    ]
    assert cells(read(workbook(data=rows))) == [
        ["2024", "share", "flag", "day"],
        ["1", "0.3", "TRUE", "2024-01-31"],
        ["2", "", "FALSE", "2024-02-01 08:30:00"],
    ]


def test_merged_cells(read):
    rows = [["site", "pets"], [None, "cat", "dog"], ["north", 1, 0], [None, 0, 1]]
    assert cells(read(workbook(["A1:A2", "B1:C1", "A3:A4"], data=rows), header_rows=2)) == [
        ["site", "pets / cat", "pets / dog"],
        ["north", "1", "0"],
        ["north", "0", "1"],
    ]


def open_document(*rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    body = "".join(f"<table:table-row>{''.join(row)}</table:table-row>" for row in rows)
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as folder:
        folder.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        folder.writestr("META-INF/manifest.xml", "<manifest/>")
        folder.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="data">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return file.getvalue()


def word(text, more=""):
    start = f'<table:table-cell office:value-type="string" {more}>'
    return f"{start}<text:p>{text}</text:p></table:table-cell>"


def test_an_open_document(read):
    day = '<table:table-cell office:value-type="date" office:date-value="{}"/>'.format
    content = open_document(
        [word("site"), word("day")],
        [word("north", 'table:number-rows-spanned="2"'), day("2024-01-31")],
        ["<table:covered-table-cell/>", day("1899-09-22")],  # -99, formatted as a date
        [word("south"), '<table:table-cell table:formula="of:=1+1"/>'],
    )
    with pytest.warns(UserWarning, match="no stored value count as gaps: B4"):
        assert cells(read(content, na=-99))[1:] == [
            ["north", "2024-01-31"],
            ["north", ""],
            ["south", ""],
        ]


@pytest.mark.parametrize("mark", [-99, 0, 9, 999])
def test_a_mark_in_a_column_that_is_formatted_as_dates(read, mark):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in ["a", "day"], ["x", date(2024, 1, 31)], ["y", mark]:
        book.active.append(row)
    book.active["B3"].number_format = "yyyy-mm-dd"
    book.save(file)
    assert cells(read(file.getvalue(), na=mark))[1:] == [["x", "2024-01-31"], ["y", ""]]
    if mark < 0:
        assert read(file.getvalue())["day"].tolist() == ["2024-01-31", "-99"]


def test_formulas_with_no_stored_value_are_pointed_out(read):
    with pytest.warns(UserWarning, match="count as gaps: B2. Open the workbook"):
        assert cells(read(workbook(data=[["a", "b"], [1, "=A2+1"], [2, 3]])))[1] == ["1", ""]


def test_the_choice_of_a_sheet(read):
    sizes = {"old": 9, "1": 1, "data": 2}
    book = workbook(hidden=["old"], **{name: [[name], *[["x"]] * n] for name, n in sizes.items()})
    with pytest.warns(UserWarning, match="largest sheet, 'data'. For '1', pass the sheet option"):
        assert list(read(book)) == ["data"]
    assert [list(read(book, sheet=s)) for s in ("old", "4", "1")] == [["old"], ["data"], ["1"]]


def test_parquet_has_labels_as_written(read):
    table = {
        "count": [2**60 + 1, None],
        "share": pa.array([0.1, np.nan], pa.float32()),
        "whole": [1.0, -0.0],
        "flag": [True, None],
        "day": [date(2024, 1, 31), None],
        "time": [datetime(2024, 1, 31), None],
        "kind": pa.array([" x ", None]).dictionary_encode(),
        "tags": [[1], None],
    }
    assert cells(read(parquet(table), drop=["tags"]))[1:] == [
        [str(2**60 + 1), "0.1", "1", "True", "2024-01-31", "2024-01-31", "x"],
        ["", "", "0", "", "", "", ""],
    ]


def test_parquet_keeps_what_pandas_notes(read):
    frame = pd.DataFrame(
        {
            "month": pd.period_range("2024-01", periods=2, freq="M"),
            "size": pd.Categorical(["big", "small"], ["small", "big"], ordered=True),
        },
        pd.RangeIndex(3, 5, name="wave"),
    )
    table = read(parquet(frame))
    assert cells(table) == [[*frame, "wave"], ["2024-01", "big", "3"], ["2024-02", "small", "4"]]
    assert table["size"].min() == "small"


@pytest.mark.parametrize(
    ("module", "form"), [("python_calamine", "workbook"), ("pyarrow", "parquet")]
)
def test_a_missing_extra_is_named(read, monkeypatch, module, form):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=re.escape('pip install ".[files]"')):
        read(FORMS[form])


REFUSALS = {
    "'a' has 'Yes' beside 'yes'": ("a,b\nYes,1\nyes,2\n", {}),
    "'b' has '1' beside '1.0'": ("a,b\nx,1\ny,1.0\n", {}),
    "looks like data": ("y,n\nn,n\ny,y\n", {}),
    "Line 3 repeats line 1": ("a,b,c\n1,2,3\na,b,c\n3,2,1\n", {}),
    "Line 4 has 3 cells, but line 1 has 2": ("a,b\n1,2\n\n1,2,3\n2,1\n", {}),
    "Line 2 cannot be read": ('a,b\n1,"2\n1,2\n2,1\n', {}),
    "separated by spaces": ("a b\n1 2\n2 1\n", {}),
    "Columns 1, 3 are called 'a'. Rename them": ("a,b,a\n1,2,3\n", {}),
    "sheet must be a name, or a number from 1": (FORMS["workbook"], {"sheet": 0}),
    "delimiter must be one character": ("a,b\n1,2\n", {"delimiter": ", "}),
    "line 6 has the byte 0xe9": (text().encode() + b"klein,th\xe9,x\n", {}),
    "has no rows.": ("", {}),
    "no rows below its header": ("a,b\n", {}),
    "no rows below": ("a,b\n1,2\n", {"header_rows": 5}),
    "contradict": ("a,b\n1,2\n", {"header": False, "header_rows": 2}),
    "not in the file: 'z'": ("a,b\n1,2\n", {"drop": ["z"]}),
    "not in the file: 'pets'": (SURVEY + ANSWERS, {"header_rows": 2, "keep": ["pets"]}),
    "not a known encoding": ("a,b\n1,2\n", {"encoding": "nonsense"}),
    "damaged": (b"\x1f\x8b broken", {}),
    "is a PDF": (b"%PDF-1.7\n", {}),
    "Feather format": (b"ARROW1\0\0\xff\xff", {}),
    "zip archive, unpack it": (archive(), {}),
    "cannot be read as a workbook": (FORMS["workbook"][:900], {}),
    "no rows in any sheet": (workbook(), {}),
    "The sheets are 'Sheet', 'data'": (FORMS["workbook"], {"sheet": "z"}),
    "Parquet file cannot be read": (FORMS["parquet"][:-20], {}),
    "sheet does not apply": ("a,b\n1,2\n", {"sheet": "1"}),
    "delimiter does not apply": (FORMS["workbook"], {"delimiter": ";"}),
    "header_rows does not apply": (FORMS["parquet"], {"header_rows": 2}),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_refusal_names_its_cause(read, message):
    content, options = REFUSALS[message]
    with pytest.raises(ValueError, match=re.escape(message)):
        read(content, **options)
