import pandas as pd
import pytest

from remu_dist.study.observations import Observations
from remu_dist.study.tables import Table, TableError, numbers_in

OBSERVED = Observations.from_table(
    Table.from_csv("t,a,b\n0.3,1,2\n5,3,\n5,4,NA\n", "observed"), "t"
)


@pytest.mark.parametrize(
    "text",
    [
        "t,a,b\n0.3,2,4\n5,6,0\n",
        "b, c, a, t\r\n\r\n0, x, 0.6D+01, 5.0\r\n*, *, *, 7\r\n4, y, 2, 0.30000000000000004\r\n",
    ],
)
def test_rows_are_matched_on_the_key_and_gaps_are_skipped(text):
    assert OBSERVED.residuals(Table.from_csv(text, "out.csv")) == [1, 2, 3, 2]


@pytest.mark.parametrize(
    "convert", [dict, pd.DataFrame, lambda columns: pd.DataFrame(columns).set_index("t")]
)
def test_a_function_may_return_any_table(convert):
    returned = convert({"t": [0.3, 5], "a": [2, 6], "b": [4, 0]})
    assert OBSERVED.residuals(Table.from_returned(returned)) == [1, 2, 3, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,a,b\n0.3,2,4\n\n5,*****,0\n", r"out.csv, line 4, column a: found '\*\*\*\*\*'"),
        ("t,a,b\n0.3,2,4\n5,6", "out.csv, line 3: found 2 values; expected 3"),
        ("t,a,b\n0.3,2,4\n", "found no row for t = 5"),
        ("t,a,b\n0.3,2,4\n5,6,0\n5,7,0\n", "found rows that disagree for t = 5"),
        ("t,a\n0.3,2\n5,6\n", r"found the columns \['t', 'a'\]; expected 'b'"),
        ("t,a,a\n0.3,2,2\n", "the column 'a' twice"),
        ("", "found no data"),
    ],
)
def test_bad_output_is_never_misread(text, message):
    with pytest.raises(TableError, match=message):
        OBSERVED.residuals(Table.from_csv(text, "out.csv"))


def test_bare_numbers():
    assert numbers_in("1.0D-03, 2\r\n\r\n-3e2\n", "out") == [1e-3, 2, -300]
    with pytest.raises(TableError, match="out, line 2: found 'nan'"):
        numbers_in("1\nnan", "out")
