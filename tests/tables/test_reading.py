"""Files as people save them give the same table as clean ones, or a message that says why not."""

import io
import json
import zipfile
from datetime import UTC, datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from remu_dist.tables import decoding, workbook
from remu_dist.tables.keys import keys_of
from remu_dist.tables.numbers import numbers_of
from remu_dist.tables.read import read_numbers, read_table
from remu_dist.tables.table import Dialect, TableError

CLEAN = "t,débit,level\n0.5,1234.5,-3\n2,0.001,\n10,17.25,4\n"
EXPECTED = [[0.5, 2, 10], [1234.5, 0.001, 17.25], [-3, np.nan, 4]]
ROWS = [["t", "débit", "level"], [0.5, 1234.5, -3], [2, 0.001, None], [10, 17.25, 4]]
FRAME = pd.DataFrame(ROWS[1:], columns=ROWS[0])
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
BODY = CLEAN.partition("\n")[2]


def table(content, wanted=("t",), **said):
    content = content.encode() if isinstance(content, str) else content
    return read_table(content, "data", Dialect(section="observations.", **said), wanted)


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


SAME = {
    "clean": CLEAN,
    **{
        codec: CLEAN.encode(codec)
        for codec in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "accent apart": CLEAN.replace("é", "e\u0301"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": GERMAN,
    "quoted decimal commas": 't,débit,level\n"0,5","1234,5",-3\n2,"0,001",\n10,"17,25",4',
    "grouped by points": GERMAN.replace("1234", "1.234"),
    "grouped by spaces": GERMAN.replace("1234", "1\u00a0234"),
    "grouped by commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "columns": " t  débit level\n ---  ---- --\n0.5   1234.5 -3\n  2\t0.001 NaN\n 10 17.25  4\n",
    "Fortran": "t,débit,level\n5.0D-01,0.12345+004,-3.\n2,1.0d-3,NA\n.1E2,17.25,+4\n",
    "typographic minus": CLEAN.replace("-", "−"),
    "title": "Gauge readings, by t\n\n" + CLEAN,
    "padded title": "Gauge readings;;\n;;\n" + GERMAN,
    "metadata": "Station,12\nExported,2024-01-31\n\n" + CLEAN,
    "group row": ",measured,\n" + CLEAN,
    "units": "t,débit,level\nmin,m3/s,cm\n" + BODY,
    "units that are dashes": "t,débit,level\n,-,-\n" + BODY,
    "comments": "# a, b, c\n" + CLEAN.replace("\n2", "\n  ! checked\n#1,1,1\n% 7\n2"),
    "header as a comment": "# written by savetxt\n# " + CLEAN,
    "empty rows": CLEAN.replace("\n2", "\n\n,,\n   \n2") + ",,\n",
    "repeated header": CLEAN.replace("\n2", "\nt,débit,level\n2"),
    "footer": CLEAN + "Source: the gauge\n",
    "case and spaces": " T , DÉBIT ,Level \n" + BODY.replace(",", ", "),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "sep line": "sep=;\n" + GERMAN,
    "markdown": "|t|débit|level|\n|---|---|---|\n|" + BODY.replace(",", "|").replace("\n", "|\n|"),
    "a note over two lines": 't,note,débit,level\n0.5,"a,\nb",1234.5,-3\n2,,.001,\n10,,17.25,4',
    **{f"JSON {o}": FRAME.to_json(orient=o) for o in ("records", "columns", "split")},
    "JSON lines": FRAME.to_json(orient="records", lines=True),
    "JSON lists": json.dumps({"site": "A", **FRAME.to_dict("list")}),
    "JSON with notes": json.dumps({"site": "A", "rows": FRAME.to_dict("records")}),
    "xlsx": xlsx(data=ROWS),
    "xlsx, offset": xlsx(notes=[["About"]], data=[["Title"], [], *([None, *r] for r in ROWS)]),
}


@pytest.mark.parametrize("wanted", [("t",), ()], ids=["with a key", "without"])
@pytest.mark.parametrize("name", SAME)
def test_the_same_numbers(name, wanted):
    found = table(SAME[name], wanted)
    np.testing.assert_array_equal([numbers_of(found, column) for column in ROWS[0]], EXPECTED)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=5),
    st.sampled_from([",.", ";,", "\t,", " .", " ,"]),
    st.sampled_from(["{!r}", "{:.17e}"]),
)
def test_every_digit_survives(values, marks, spelling):
    rows = [f"0.5,{spelling.format(value)}" for value in values]
    text = "\n".join(["t,y", *rows]).translate(str.maketrans(",.", marks))
    assert numbers_of(table(text), "y").tolist() == values


@pytest.mark.parametrize(
    ("content", "message", "said", "value"),
    [
        ('t,y\n1,"1,234"\n', "line 2.*1234 or 1.234. Set observations.decimal", ".", 1234),
        ("t;y\n1;1,234\n", "observations.decimal", ",", 1.234),
        ("t;y\n1;1.234\n2;987\n", "observations.decimal", ",", 1234),
        ("t;y\n1;1.234\n2;9,5\n", "observations.decimal", ",", 1234),
        ('t,y\n1,"1,234"\n2,1.5\n', "observations.decimal", ",", None),
    ],
)
def test_an_ambiguous_number_names_the_key_that_settles_it(content, message, said, value):
    with pytest.raises(TableError, match=message):
        numbers_of(table(content), "y")
    if value is None:
        with pytest.raises(TableError, match=r"line 3.*with the decimal mark ','"):
            numbers_of(table(content, decimal=said), "y")
    else:
        assert numbers_of(table(content, decimal=said), "y")[0] == value


@pytest.mark.parametrize(
    ("content", "value"),
    [
        ("t;y\n1;1,234\n2;0,5\n", 1.234),
        ('t,y\n1,"1,234"\n2,"1,000.5"', 1234),
        ("t,y\n1,1.234", 1.234),
    ],
)
def test_other_cells_may_settle_it(content, value):
    assert numbers_of(table(content), "y")[0] == value


@pytest.mark.parametrize(
    "cell", ["*****", "<0.1", "(3)", "3-", "12%", "inf", "#DIV/0!", "1_0", "1e999"]
)
def test_what_is_no_number_is_quoted(cell):
    with pytest.raises(TableError, match="data, line 4, column y: found") as error:
        numbers_of(table(f"t,y\n1,2\n\n2,{cell}\n"), "y")
    assert cell in str(error.value)


def test_marks_of_a_gap():
    found = table("y,t\n#N/A,1\n-9999.0,2\nN.D.,3\n5,4\n", missing=[-9999, "n.d."])
    np.testing.assert_array_equal(numbers_of(found, "y"), [np.nan, np.nan, np.nan, 5])


def days(*cells, **said):
    keys = keys_of(table("t;y\n" + "".join(f"{cell};1\n" for cell in cells), **said), "t")
    assert keys.kind == "dates"
    return [datetime.fromtimestamp(each, UTC).replace(tzinfo=None) for each in keys.values]


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d.%m.%y", "%-m/%-d/%Y",
        "%d %b %Y", "%d-%b-%y", "%B %d, %Y", "%Y%m%d", "%Y-%m-%dT%H:%M:%SZ", "%d/%m/%Y %H:%M",
        "%m/%d/%Y %I:%M:%S %p", "%Y-%m-%d 02:00+02:00",
    ],
)  # fmt: skip
def test_spellings_of_dates(spelling):
    dates = [datetime(2024, 2, 1), datetime(2024, 3, 31)]
    assert days(*(date.strftime(spelling) for date in dates)) == dates


def test_more_spellings_of_dates():
    assert days("01.02.2024") == days("2024-02") == days("Feb 2024") == [datetime(2024, 2, 1)]
    assert days("2024-01-31 24:00") == days("45323", dates="serial") == [datetime(2024, 2, 1)]
    assert days("2024 032", dates="%Y %j") == [datetime(2024, 2, 1)]
    assert days("1/31/2024 1:30 PM") == [datetime(2024, 1, 31, 13, 30)]


def test_day_or_month_first_is_asked():
    with pytest.raises(TableError, match=r'line 3.*observations.dates to "day-first" or "month'):
        days("01/01/2024", "01/02/2024")
    assert days("01/02/2024", dates="day-first") == [datetime(2024, 2, 1)]
    assert days("01/02/2024", dates="month-first") == [datetime(2024, 1, 2)]
    with pytest.raises(TableError, match="spelt another way"):
        days("13/01/2024", "01/13/2024")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "found no data"),
        ("t,y\n", "found no data"),
        ("t,y,z\n1,2,3\n2,3", "line 3: found 2 values; expected 3"),
        ("t,y\n1,2\n2,3,5\n", "line 3: found 3 values; expected 2"),
        ("t,y\n1,2\n2;3\n", "line 3: found 1 values"),
        ('t,y\n1,"2\n2,3\n', "never closed"),
        ("t,y,y\n1,2,3\n", "the column 'y' twice"),
        ("t,y\n1,2\n,3\n", "line 3, column t: found nothing; expected a key"),
        ("t,y\n1,2\n2,3\nTotal,5\n", "line 4.*a summary row"),
        ("t,y\nA,2\n#7,3\n", "line 3.*observations.comment"),
        ('[{"t": 1, "y": 2, "y": 3}]', "'y' twice"),
        ('{"t": [1, 2], "y": [2]}', r"columns of \[1, 2\] rows"),
        ('[{"t": 1, "y": 2},\n', "not valid JSON"),
        ('[{"t": 1, "y": true}]', "row 1, column y: found 'True'"),
        (b"\xd0\xcf\x11\xe0", "save it as plain .xlsx"),
        (xlsx(a=ROWS)[:900], "cannot be read as an .xlsx"),
        (xlsx(a=ROWS, b=ROWS), 'observations.sheet to "a" or "b"'),
        (xlsx(a=[["t", "y"], [1, "=2*A2"]]), "sheet a, row 2, column y: found '#UNCALCULATED"),
    ],
    ids=lambda each: "" if isinstance(each, str) else "workbook",
)
def test_never_misread_in_silence(content, message):
    with pytest.raises(TableError, match=message):  # noqa: PT012
        found = table(content)
        keys_of(found, "t"), numbers_of(found, "y")


def test_what_the_user_says_is_followed():
    assert table(xlsx(a=ROWS, b=ROWS[:2]), sheet="B").column("t") == [0.5]
    assert table("t,Расход\n1,2".encode("cp1251"), encoding="cp1251").names == ["t", "Расход"]
    assert table("t,y\nA,2\n#7,3\n", comment="").column("t") == ["A", "#7"]
    assert table("t:y\n1:2", separator=":").column("y") == ["2"]
    assert table("10,20\n1,2", (), header=1).names == ["10", "20"]
    assert table("Run 7 of the model\n1 2\n3 4", names=["t", "y"]).column("y") == ["2", "4"]
    assert table("t,T\n1,2").column("T") == ["2"]


def test_a_formulas_saved_result_is_read():
    buffer = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(xlsx(a=[["t", "y"], [1, 5], [3, "=2*A3"]]))) as old,
        zipfile.ZipFile(buffer, "w") as new,
    ):
        for name in old.namelist():
            content = old.read(name).replace(b"<v></v>", b"<v>6</v>")
            new.writestr(name, content.replace(b"<v />", b"<v>6</v>"))
    assert numbers_of(table(buffer.getvalue()), "y").tolist() == [5, 6]


LOG = "step 1 t= 0.5 drag=1.0D+01\nnoise\nstep 2 t= 1.0 drag=\x1b[1m7.5\x1b[0m\n"


def test_numbers_in_a_log():
    found = table(LOG, pattern=r"t=\s*(?P<t>\S+) drag=(?P<y>\S+)")
    assert (numbers_of(found, "y").tolist(), list(found.lines)) == ([10, 7.5], [1, 3])
    assert numbers(LOG, pattern=r"drag=(\S+)", match="last") == [7.5]
    assert numbers(LOG, pattern=r"t= (\S+) drag=(\S+)", match="all") == [0.5, 10, 1, 7.5]


def numbers(text, **said):
    return read_numbers(text.encode(), "out", Dialect(by_hand=False, **said)).tolist()


def test_bare_numbers():
    assert numbers("# misfits\n1.0D-03, 2\r\n\r\n-3e2\n") == [1e-3, 2, -300]
    assert numbers("1,5; 2") == numbers("1,5 2", decimal=",") == numbers("[1.5, 2]") == [1.5, 2]
    assert numbers('{"loss": 0.25}') == [0.25]


@pytest.mark.parametrize(
    ("text", "said", "message"),
    [
        ("1\nnan", {}, "out, line 2, column value: found 'nan'"),
        ("\n", {}, "found nothing"),
        ("12,5", {}, "one number or two. Set decimal"),
        (LOG, {"pattern": r"drag=(\S+)"}, "2 matches of the pattern. Set match"),
        (LOG, {"pattern": "lift"}, "nothing that matches lift"),
    ],
)
def test_bare_numbers_are_never_misread(text, said, message):
    with pytest.raises(TableError, match=message):
        numbers(text, **said)


def test_files_past_the_limits_are_refused_unread(tmp_path, monkeypatch):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(50 << 30)
    with pytest.raises(TableError, match="found 51,200 MB; expected at most 200 MB"):
        decoding.read_bytes(tmp_path / "huge", "huge")
    monkeypatch.setattr(workbook, "LARGEST_UNPACKED", 1000)
    with pytest.raises(TableError, match="when unpacked"):
        table(xlsx(a=ROWS))
