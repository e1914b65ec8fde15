"""A table comes back whole. Only a file's totals are left out, and what is in doubt is refused."""

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drawbar import problems
from drawbar.optimizer import Column, InputError, LoadCases, Minimize, Problem, Real, TableParameter
from drawbar.optimizer.definition.overrides import with_setting

LOADS = next(item for item in problems.get("tractor").definition.parameters if item.name == "loads")
ROUND = st.sampled_from([2.5, 5, 10, 12.5, 15, 20, 25, 30, 37.5, 40, 60])
NAMES = st.sampled_from(["road", "harrow", "average soil", "peak load", "mean year", "max"])


def pulls(source):
    return with_setting(LOADS, source).value["pull"].tolist()


@given(st.lists(st.tuples(NAMES, ROUND, ROUND), min_size=1, max_size=7), st.integers(1, 3))
def test_a_clean_table_comes_back_whole(tmp_path_factory, rows, width):
    frame = pd.DataFrame(rows, columns=["job", "pull [kN]", "share"])[["pull [kN]", "share", "job"][:width]]
    frame, path = frame[sorted(frame)], tmp_path_factory.mktemp("clean") / "loads.csv"
    frame.to_csv(path, index=False)
    assert pulls(path) == pulls(frame) == frame["pull [kN]"].tolist()


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("road,10,10\nharrow,20,20\nplough,30,30", [10, 20, 30]),
        ("road,10,50\nharrow,20,50\nTotal,15,100", [10, 20]),
        ("road,10,0.25\nharrow,20,0.75\nthe year,17.5,1", [10, 20]),
        ("road,10,1\nharrow,20,1", [10, 20]),
        ("road,10,40\nharrow,20,60\nmean,,", [10, 20]),
        ("road,10,4\nharrow,20,6\nSum of loads,30,10", [10, 20]),
        ("road,10,4\nharrow,20,6\nGesamtsumme,16,10", [10, 20]),
        ("road,10,4\nharrow,20,6\ntotal lock,35,2", [10, 20, 35]),
    ],
)
def test_which_row_of_a_file_is_a_total(write, rows, expected):
    assert pulls(write("l.csv", f"job,pull [kN],share\n{rows}")) == expected


@pytest.mark.parametrize(
    "text", ["pull [kN],job\n10,a\n20,b\n30,Total", "no,job,pull [kN]\n1,a,10\n2,b,20\n3,Total,30"]
)
def test_a_totals_label_need_not_come_first(write, text):
    assert pulls(write("l.csv", text)) == [10, 20]


def test_nothing_is_guessed_for_a_table_in_memory():
    assert pulls({"job": ["a", "b", "Total"], "pull [kN]": [12.5, 25, 37.5], "share": [40, 60, 100]}) == [
        12.5,
        25,
        37.5,
    ]
    assert pulls({"pull [kN]": [1, 5], "share": [2, 3]}) == [1, 5]


def test_load_cases_that_add_up(write):
    for table in ({"force": [10, 20, 30], "hours": [1, 2, 3]}, write("c.csv", "force,hours\n10,40\n20,60\n30,100")):
        problem = Problem(
            "p",
            lambda x, force: {"y": x * force},
            [Real("x", 0, 1)],
            objectives=[Minimize("y")],
            cases=LoadCases(table),
        )
        assert problem.evaluate(x=1)["y"].item() == 30


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("job,pull [kN]\nroad,10\nplough,3O", 'line 3: pull "3O" is not a number'),
        ("job,pull [kN],share\nroad,10,1\nplough,tbd,", 'line 3: pull "tbd" is not a number'),
        ("job,pull [kN]\n#40,10\n#50,30\nplain,5", 'line 2: "#40" could be a name or a comment'),
        ("pull [kN],share\n1,2\n30,5", "line 2: .* could be data, or number the columns"),
        ("job,pull [kN]\nroad,10\nplough,30\nMean,20", 'line 4: "Mean" could be data, or sum up'),
        ("job,pull [kN],share\nroad,10,1\nmax pull,30,\nplough,20,2", "line 3: share"),
    ],
)
def test_a_row_that_may_be_data_is_never_dropped(write, text, words):
    with pytest.raises(InputError, match=words):
        pulls(write("l.csv", text))


def test_an_unread_column_gets_no_wild_guess(write):
    duty = write("d.csv", "job,top_speed [km/h],hours,humidity [%]\nhaul,30,100,8")
    (notice,) = problems.get("powertrain").with_values(duty=duty).values["duty"].notices
    assert notice == 'd.csv: "humidity [%]" is not read. To have a column read, name it: --set duty.COLUMN=PLACE.'


def test_a_table_with_a_key_may_have_blanks(write):
    columns = [Column("size", key=True), Column("price", blank=True)]
    table = TableParameter("parts", write("parts.csv", "size,price\n2,\n3,7"), columns).value
    assert table["size"].tolist() == [2, 3]
    assert table["price"].tolist() == pytest.approx([float("nan"), 7], nan_ok=True)
