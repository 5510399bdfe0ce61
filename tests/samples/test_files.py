"""Files as people save them give the clean file's sample, or a message that names the cause."""

import math
import re

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import derive

INF = math.inf
VALUES = [1.5, 2.25, 3.0, 1150.5]
CENSORED = (VALUES, [1.5, INF, 3.0, INF])


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("data") / "d.csv"

    def read(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return derive.read_data(path, **options)

    return read


def ends(sample):
    return sample.lower.tolist(), sample.upper.tolist()


@pytest.mark.parametrize(
    "content",
    [
        "x\n1.5\n2.25\n3\n1150.5\n",
        "1.5\n2.25\n3\n1150.5",
        "Test 2 of 2024\n\nStrength (GPa)\n1.5\n\n2.25\n3\n1150.5\n\n",
        "# made by a program\nx\n1.5\n2.25\n3.\n1.1505E+03\n",
        "Festigkeit\n1,5\n2,25\n3\n1.150,5\n",
        'x\n"1.5"\n"2.25"\n"3"\n"1,150.5"\n',
        "x\n1,5\n2,25\n3\n1\u00a0150,5\n",
        "x,,\n1.5,,\n,,\n2.25,,\n3,,\n1150.5,,\n",
        '"","x"\n"1",1.5\n"2",2.25\n"3",3\n"4",1150.5\n',
        '"x"\n"1" 1.5\n"2" 2.25\n"3" 3\n"4" 1150.5\n',
        "specimen,strength\nA,1.5\nB,2.25\nC,3\nD,1150.5\n",
        "1.5, 2.25, 3., 1150.5.",
        "Data set 1\n1.5, 2.25,\n\n3, and 1150.5.\n",
        "1.5 2.25 3\n1150.5\n",
        "1,5; 2,25; 3; 1150,5",
        "1,5 2,25 3 1150,5",
        "1,5, 2,25, 3, 1150,5",
        "c(1.5, 2.25, 3, 1150.5)",
        "[1.5,2.25,3,1150.5]",
        "durée\r1.5\r2.25\r3\r1150.5".encode("cp1252"),
        "x\r\n1.5\r\n2.25\r\n3\r\n1150.5\r\n".encode("utf-16"),
        "1.5\r\n2.25\r\n3\r\n1150.5\r\n".encode("utf-8-sig"),
    ],
)
def test_one_column(read, content):
    assert ends(read(content)) == (VALUES, VALUES)


@pytest.mark.parametrize(
    "content",
    [
        "time,event\n1.5,1\n2.25,0\n3,1\n1150.5,0\n",
        "1.5,1\n2.25,0\n3,1\n1150.5,0\n",
        "Fans\n1.5,1\n2.25,0\n3,1\n1150.5,0\n",
        "Report;2024\nTIME (h);Status\n1,5;TRUE\n2,25;FALSE\n3;True\n1150,5;false\n",
        "sep=;\ntime;event\n1,5;1,0\n2,25;0,0\n3;1,0\n1150,5;0,0\n",
        "Event\tTime\nyes\t1.5\nno\t2.25\nYes\t3\nNO\t1150.5\n",
        "time   event\n1.5    1\n2.25   0\n3      1\n1150.5 0\n",
        'id, age, time, status\n1, 60, "1,5", 1\n2, 71, "2,25", 0\n3, 55, 3, 1\n4, 48, "1150,5", 0\n',
        "lower,upper\n1.5,1.5\n2.25,\n3,3\n1150.5,inf\n",
        "lower upper\n1.5 1.5\n2.25\n3 3\n1150.5 NA\n",
        "lower\tupper\n1.5\t1.5\n2.25\t\n3\t3\n1150.5\n",
    ],
)
def test_censored(read, content):
    assert ends(read(content)) == CENSORED


@pytest.mark.parametrize(
    ("content", "hint", "options", "expected"),
    [
        ("time,status\n1.5,2\n2.25,1\n3,2\n1150.5,1\n", "--observed 2", {"observed": 2}, CENSORED),
        (
            "time,censored\n1.5,0\n2.25,1\n3,0\n1150.5,1\n",
            "--event censored --observed 0",
            {"event": "censored", "observed": "0"},
            CENSORED,
        ),
        ("Zeit;Ereignis\n1,5;1\n2,25;0\n3;1\n1150,5;0\n", "--event", {"event": "ereignis"}, CENSORED),
        (
            "a,b\n7,1.5\n9,2.25\n4,3\n2,1150.5\n",
            "several numeric columns: 'a', 'b'",
            {"time": "b"},
            (VALUES, VALUES),
        ),
        ("1.5 2.25\n3 1150.5\n", "--run", {"run": True}, (VALUES, VALUES)),
        ("1,5\n2,25\n3,0\n1150,5\n", "--decimal ,", {"decimal": ","}, (VALUES, VALUES)),
        ("1,10\n10,100\n", "--lower", {"lower": 1, "upper": "2"}, ([1, 10], [10, 100])),
        ("x\n1,312\n2,500\n", "line 2.*--decimal", {"decimal": "."}, ([1312, 2500], [1312, 2500])),
        ("x\n450\n1.150\n", "line 3.*--decimal", {"decimal": ","}, ([450, 1150], [450, 1150])),
        ("time,event,weight\n1,1,70\n2,1,80\n", "--weights weight", {"weights": "none"}, ([1, 2], [1, 2])),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(read, content, hint, options, expected):
    with pytest.raises(derive.InputError, match=hint):
        read(content)
    assert ends(read(content, **options)) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows"),
        ("time,event\n", "no rows"),
        ("time,event\n1,0\n2,0\n", "every row is right-censored"),
        ("x\n1\n2\nabc\n4\n", "line 4: 'abc' is not a number"),
        ("x\nabc\n2\n4\n", "line 2: 'abc' is not a number"),
        ("strength\nn/a\n2\n4\n", "line 2: the lifetime is missing"),
        ("1.2 h\n2\n4\n", "line 1: '1.2 h' is not a number"),
        ("x\n1\n12+\n3\n", "line 3.*Mark censored rows"),
        ("x\n1\n1_000\n3\n", "line 3"),
        ("x\n1\n#N/A\n3\n", "line 3"),
        ("x\n1.5\n2,25\n3.5\n", "line 3.*decimal mark"),
        ("1, 2, 3, 4, 5,\n6, seven, 8, 9, 10,\n11, 12", "line 2: 'seven'"),
        ("time,event\n1,1\n,1\n", "line 3: the lifetime is missing"),
        ("time,event\n1,1\n2,\n", "line 3: the event is missing"),
        ("time,event\n1,1\n2,5,1\n", "line 3: the row has 3 cells"),
        ("time,event\n1,1\ntime,event\n2,1\n", "line 3"),
        ("name,time\nA,1\nB,2\nTotal,3\n", "line 4: 'Total'"),
        ('time,note\n1,"a\n2,b\n3,c\n', "line 2.*never closed"),
        ("lower,upper\n1,2\n5,3\n", "line 3: the upper end 3 is below"),
        ("time,entry\n1,0\n2,3\n", "line 3: the entry time 3"),
        ("time,count\n1,2\n2,-1\n", "line 3: the weight is -1"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "xls"),
        (b"PK\x03\x04broken", "not an xlsx workbook"),
    ],
)
def test_faults_are_placed(read, content, message):
    with pytest.raises(derive.InputError, match=message):
        read(content)


def test_a_leading_zero_proves_a_decimal_comma(read):
    assert read("3,7\n3,09\n4,42\n").lower.tolist() == [3.7, 3.09, 4.42]


def test_notes_account_for_every_line_and_column(read):
    sample = read("Fans\ntime,event,site,freq,entry\n2,1,A,3,\n\n4,0,B,1,1\n")
    assert (sample.weights.tolist(), sample.entry.tolist()) == ([3, 1], [-INF, 1])
    assert all(
        words in " ".join(sample.notes)
        for words in ("line 1", "from line 4", "'freq' as weights", "Left out 'site'")
    )


def test_workbooks(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "d.xlsx"
    for row in (
        ["Fans"],
        [],
        [None, "Time", "Event"],
        *([None, x, bool(n % 2 == 0)] for n, x in enumerate(VALUES)),
    ):
        book.active.append(row)
    book.save(path)
    assert ends(derive.read_data(path)) == CENSORED

    second = book.create_sheet("More")
    for row in (["x"], [7], ["=A2*2"]):
        second.append(row)
    book.save(path)
    with pytest.raises(derive.InputError, match="--sheet"):
        derive.read_data(path)
    with pytest.raises(derive.InputError, match="sheet More, row 3: the formula"):
        derive.read_data(path, sheet="more")


@settings(derandomize=True, max_examples=150, deadline=None)
@given(
    rows=st.lists(st.tuples(st.floats(1e-3, 1e7), st.booleans()), max_size=12),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", "|."]),
    words=st.sampled_from(["0 1", "FALSE TRUE", "no yes"]),
    top=st.sampled_from(["", "time event\n", "My_fans\n\nTime Status\n"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
)
def test_any_dialect_gives_the_same_sample(read, rows, marks, words, top, line_end, encoding):
    rows = [(0.25, True), (7.5, False), *((float(f"{time:.4f}"), event) for time, event in rows)]
    text = top + "".join(f"{time:.4f} {words.split()[event]}\n" for time, event in rows)
    text = text.replace(".", marks[1]).replace(" ", marks[0]).replace("\n", line_end)
    assert ends(read(text.encode(encoding))) == (
        [time for time, _ in rows],
        [time if event else INF for time, event in rows],
    )


@settings(derandomize=True, max_examples=400, deadline=None)
@given(
    st.lists(
        st.sampled_from([*'0123.,;\t\n\n\n "#-+e|x()', "time", "event", "upper", "NA", "inf", "−"]),
        max_size=30,
    )
)
def test_any_text_gives_a_sample_or_an_input_error(read, pieces):
    try:
        sample = read("".join(pieces))
    except derive.InputError as error:
        assert re.search(r"d\.csv", str(error))
    else:
        assert (sample.lower <= sample.upper).all() and np.isfinite(sample.upper).any()


@pytest.mark.parametrize("encoding", ["cp1251", "shift_jis", "gbk", "utf-8", "utf-16"])
def test_a_code_page_is_a_guess_that_is_told(read, encoding):
    sample = read("Срок\n1.5\n2\n".encode(encoding))
    assert sample.lower.tolist() == [1.5, 2]
    assert any("not UTF-8" in note for note in sample.notes) != encoding.startswith("utf")


def test_weeks_that_count_up_are_not_taken_for_row_numbers(read):
    text = "week,failures\n1,14\n2,5\n3,6\n4,2\n"
    with pytest.raises(derive.InputError, match="several numeric columns"):
        read(text)
    assert read(text, time="week", weights="failures").weights.tolist() == [14, 5, 6, 2]


def test_no_example_of_a_failure_is_guessed_from_unknown_codes(read):
    with pytest.raises(derive.InputError, match="with --observed VALUE"):
        read("time,status\n1.5,F\n2.25,S\n")


@pytest.mark.parametrize("code", [2.0, np.int64(2)])
def test_the_code_of_a_failure_may_be_any_number(read, code):
    assert read("time,status\n1.5,2\n2.25,1\n", observed=code).upper.tolist() == [1.5, INF]
