"""Tables as they are downloaded. Each gives the clean numbers, or a message that names its cell."""

import datetime
import random
import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from program import gne, refusal, write
from scipy.io import savemat

from gne_nodes import InputError, load_game


def read(table, keys="", key="q", name="t.csv"):
    """As the linear term of a cost, or as the matrix of a set."""
    if table is not None:
        write(table, name)
    given = f"{{file: {name}, {keys}}}"
    entry = f"cost: {{q: {given}}}" if key == "q" else f"cost: {{}}, set: {{G: {given}, h: 1}}"
    player = load_game(write(f"version: 1\nagents:\n  - {{{entry}}}\n")).players[0]
    return (player.cost.q if key == "q" else np.asarray(player.set.G)).tolist()


P = "column: p"
VECTORS = {
    "short rows": (
        '"t","p","unit","zone|x"\n"00:00 - 01:00","3.5","E"\n"01:00 - 02:00","4","E"\n',
        P,
    ),
    "a row of units": ("t,p\n,ct/kWh\na,3.5\nb,4\n", P),
    "a dash among the units": ("t,p,load\n,-,MW\na,3.5,1\nb,4,1\n", P),
    "units under a lone header": ("p\n[kW]\n3.5\n4\n", P),
    "other marks in other columns": ('t,p,load\na,3.5,"1,200"\nb,4,n/a\n', P),
    "numpy's header": ("# p\n3.500000e+00\n4.000000e+00\n", P),
    "numpy's columns": ("# t p\n0.0e+00 3.5e+00\n1.0e+00 4.0e+00\n", P),
    "pandas' series": (",p\n0,3.5\n1,4.0\n", ""),
    "pandas' series with no name": (",0\n0,3.5\n1,4.0\n", ""),
    "dates for labels": ("day,p\n2026-01-05 00:00,3.5\n2026-01-05 01:00,4\n", ""),
    "a counter for labels": ("hour,p\n1,3.5\n2,4\n", ""),
    "decimal commas alone": ("p\n3,5\n4,0\n", ""),
    "bars": ("t|p\na|3,5\nb|4\n", P),
    "notes below": ("t;p\na;3,5\nb;4\n;\nSource: the grid operator;\n", P),
    "a day of many": (
        "t,p\n04.01 23:00,-\n05.01 00:00,3500\n05.01 01:00,4000\n06.01,\n",
        f'{P}, from: "05.01", count: 2, scale: 0.001',
    ),
    "by the number of a row": ("p\nn/a\n3.5\n4\n", "from: 2"),
}


@pytest.mark.parametrize("form", VECTORS)
def test_ordinary_exports_load(form):
    assert read(*VECTORS[form]) == [3.5, 4]


@pytest.mark.parametrize(
    ("table", "keys", "numbers"),
    [
        ("t;p\na;1.200,50\nb;1.300\nc;950\n", P, [1200.5, 1300, 950]),
        ('t,p\na,"1,200.50"\nb,950.25\n', P, [1200.5, 950.25]),
        ("t;p\na;1 200,5\nb;1\u202f300\n", P, [1200.5, 1300]),
        ("t;p\na;1'200.5\nb;3\n", P, [1200.5, 3]),
        ("t;p\na;1.200\nb;950\n", f'{P}, decimal: ","', [1200, 950]),
        ("t;p\na;1,200\nb;950\n", f'{P}, decimal: "."', [1200, 950]),
        ("p\n1,200\n950\n", 'decimal: "."', [1200, 950]),
        ("t,p\na,1.125\nb,2\n", P, [1.125, 2]),
        ("t;p\na;1,200\nb;0,950\n", P, [1.2, 0.95]),
    ],
)
def test_thousands_where_the_cells_or_the_key_show_them(table, keys, numbers, caplog):
    assert read(table, keys) == numbers
    assert not caplog.text


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        (",a,b\n0,2,1\n1,0,1\n", ""),
        (",0,1\n0,2,1\n1,0,1\n", ""),
        (",x,y\nx,2,1\ny,0,1\n", ""),
        ("2.0e+00 1.0e+00\n0.0e+00 1.0e+00\n", ""),
        ("Rows of the set\n2,1\n0,1\n", 'decimal: "."'),
        ("a;b\n2;1\n\n0;1\n", ""),
    ],
)
def test_a_matrix_without_its_labels(table, keys):
    assert read(table, keys, "G") == [[2, 1], [0, 1]]


@pytest.mark.parametrize(
    ("table", "keys", "words"),
    [
        ("t;p\na;1.200\nb;950\n", P, ("line 2, column 2", "decimal")),
        ("t;p\na;950\nb;1,200\n", P, ("line 3, column 2", "decimal")),
        ("p\n1.200\n950\n", "", ("line 2", "decimal")),
        ("t;p;load\na;1.200;0,5\nb;2.400;0,7\n", P, ("line 2", "decimal")),
        ("p\n#DIV/0!\n4\n", "", ("line 2", "from")),
        ("p\n-\n4\n", "", ("line 2",)),
        ("p\n3 EUR/MWh\n4\n", "", ("line 2",)),
        ("p\nlater\n4\n", P, ("line 2",)),
        ('p\n""\n3\n4\n', "", ("line 2", "empty")),
        ("t,p\na,\nb,4\n", "", ("line 2", "empty")),
        ("t,p\na,\nb,4\n", P, ("line 2", "empty")),
        ('p\n3\n""\n4\n', P, ("line 3", "empty")),
        ("t,p\na,3\nb,\n", P, ("line 3", "empty")),
        ("t,p\na,3\nb,4\n", f"{P}, count: 3", ("2 rows", "count")),
        ("t,p\na,3\nb,4\n", f"{P}, from: c", ("'a' to 'b'", "from")),
    ],
)
def test_a_doubtful_cell_is_refused_by_name(table, keys, words):
    with pytest.raises(InputError) as refused:
        read(table, keys)
    assert all(word in str(refused.value) for word in ("t.csv", *words)), refused.value


def test_a_matrix_under_a_title_is_not_taken_for_decimals():
    with pytest.raises(InputError, match="line 2.*decimal"):
        read("Rows of the set\n2,1\n0,1\n", key="G")


@pytest.mark.parametrize(
    ("table", "keys", "numbers", "words"),
    [
        ("t,p\na,3\nb,4\nTotal,7\n", P, [3, 4], "line 4: is a total"),
        ("t,p\na,3\nb,4\nSum of the day,7\n", "", [3, 4], "line 4: is a total"),
        ("p\n3\n4\n5\n12\n", "", [3, 4, 5, 12], "count: 3"),
        ("t,p\n00 - 01,3\n01 - 02,4\nMin,3\nPeak,4\n", P, [3, 4, 3, 4], "count: 2"),
        ("t,p\n22:00,3\n23:00,5\nНаименьшее,3\nMedia,4\n", P, [3, 5], "line 4: has no time"),
        ("t,p\n22:00,3\n23:00,5\nmidnight,6\n", P, [3, 5, 6], "count: 2"),
        ("t,p\n22:00,3\n23:00,3\nmidnight,3\n", P, [3, 3, 3], "count: 2"),
        ("t,z,p\n22:00,a,3\n23:00,a,5\nC,END,\n", P, [3, 5], "line 4: has no time"),
        ("0\n3\n4\n", "", [0, 3, 4], "from: 2"),
        ("p\n3\n\n4\n", P, [3, 4], "line 3: is empty"),
        ("p\nlater\n4\n", "", [4], "line 2: was left out"),
        ("t;p\na;1.200\nb;2.400\n", P, [1.2, 2.4], "decimal"),
    ],
)
def test_what_could_be_either_gets_a_notice(table, keys, numbers, words, caplog):
    assert read(table, keys) == numbers
    assert words in caplog.text


@pytest.mark.parametrize("seed", range(40))
def test_a_table_in_any_locale_is_read_rightly_or_spoken_of(seed, caplog):
    rng = random.Random(seed)
    digits, (point, group) = rng.choice([0, 1, 3]), rng.choice([".,", ",.", ", ", ".'"])
    numbers = [round(rng.choice([9, 900, 9000]) * rng.uniform(-1, 1), digits) for _ in range(3)]
    marks = str.maketrans({".": point, ",": rng.choice([group, None])})
    between = rng.choice(",;\t")
    rows = [
        f'slot {k}{between}"{f"{x:,.{digits}f}".translate(marks)}"' for k, x in enumerate(numbers)
    ]
    table = "\n".join([f"t{between}p", *rows])
    assert read(table, f'{P}, decimal: "{point}"') == numbers
    try:
        assert read(table, P) == numbers or "decimal" in caplog.text
    except InputError as error:
        assert "decimal" in str(error)


def workbook_with_a_formula(row, result):
    """openpyxl stores no results, so one is put into the file as a spreadsheet would."""
    book = openpyxl.Workbook()
    for value in [1, 2][:row] + ["=3+4"] + [1, 2][row:]:
        book.active.append([value])
    book.save("plain.xlsx")
    with zipfile.ZipFile("plain.xlsx") as plain, zipfile.ZipFile("t.xlsx", "w") as edited:
        for name in plain.namelist():
            edited.writestr(name, re.sub(rb"><f>3\+4</f>.*?</c>", result, plain.read(name)))


@pytest.mark.parametrize("row", range(3))
def test_a_formula_gives_its_result_and_is_never_dropped(row):
    workbook_with_a_formula(row, b"><f>3+4</f><v>7</v></c>")
    assert read(None, name="t.xlsx") == [1, 2][:row] + [7] + [1, 2][row:]
    workbook_with_a_formula(row, b"><f>3+4</f><v/></c>")
    with pytest.raises(InputError, match=f"row {row + 1}, column 1: is a formula with no result"):
        read(None, name="t.xlsx")


def test_a_formula_below_the_data_may_give_empty_text():
    workbook_with_a_formula(2, b' t="str"><f>""</f><v/></c>')
    assert read(None, name="t.xlsx") == [1, 2]


def test_a_workbook_and_a_matlab_file():
    book = openpyxl.Workbook()
    sheet = book.create_sheet("prices")
    for row in (["Prices"], [], ["time", "p"]):
        sheet.append(row)
    for day, price in enumerate([None, 1.125, 950, 7], 4):
        sheet.append([datetime.datetime(2026, 1, day), price])
    book.save("t.xlsx")
    day = f"{P}, sheet: prices, from: 2026-01-05, count: 2"
    assert read(None, day, name="t.xlsx") == [1.125, 950]
    with pytest.raises(InputError, match="row 4, column 2: is empty"):
        read(None, f"{P}, sheet: prices", name="t.xlsx")
    savemat("t.mat", {"p": [1.0, 2.0, 3.0], "G": np.eye(2)})
    assert read(None, "variable: p, from: 2, scale: 10", name="t.mat") == [20, 30]
    assert read(None, "variable: G", "G", "t.mat") == [[1, 0], [0, 1]]
    for name, cause in (
        ("t.mat", "choose a 'variable'"),
        ("u.mat", "MATLAB"),
        ("u.xlsx", "workbook"),
    ):
        with pytest.raises(InputError, match=cause):
            read("text" if name[0] == "u" else None, name=name)


COST = """
class Wish:
    def __init__(self, wish, weight, slots):
        self.wish, self.weight = wish * len(range(slots)), weight

    def gradient(self, action, aggregate):
        return self.weight * (action - self.wish), 0 * aggregate
"""
FLEET = "version: 1\nagents:\n  - for_each: {file: fleet.csv}\n    %s\n"


def test_for_each_makes_an_agent_of_each_row():
    write(COST, "wishes.py")
    write("Our fleet\n;Name;wish;slots\n0;007;1,5;2\n1;van 2;4;1\n;Total;5,5;3\n", "fleet.csv")
    game = write(FLEET % "cost: {python: 'wishes:Wish', weight: 2}")
    assert gne("solve", game)["actions"] == {"007": [pytest.approx(3)], "van 2": [pytest.approx(4)]}
    write("q,upper\n-3,2\n-1,2\n", "fleet.csv")
    game = write(FLEET % "name: van\n    cost: {Q: 1}")
    assert gne("solve", game)["actions"] == {"van_1": [2], "van_2": [pytest.approx(1)]}
    for table, cause in (
        ("q,upper\n-3,2\n,2\n", "fleet.csv, line 3, column 1: is empty"),
        ("q,uper\n-3,2\n", "Did you mean 'upper'"),
        ("name,q\na,1\nA,2\n", "fleet.csv, line 3"),
        ("Q,q\n1,2\n", "keep one"),
    ):
        write(table, "fleet.csv")
        assert cause in refusal("check", game)


def test_check_shows_what_was_read():
    read("Tariff\nt,p\n,ct\na,3\nb,4\nc,5\nTotal,12\n", f"{P}, from: b")
    game = write(Path("game.yaml").read_text().replace("cost: {", "cost: {Q: 1, "))
    text = " ".join(gne("check", game, as_json=False).split())
    shown = ("2 numbers", "first 4", "last 5", "'b' to 'c'", "line 3 (units)", "line 7 (a total)")
    assert all(words in text for words in shown), text


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ("cost: {Q:1, q:-6}", "space after its colon: write 'Q: 1'"),
        ("cost: {Q: 1, q: prices.csv}", "{file: prices.csv}"),
        ("{name: bad, cost: {Q: -6}}", "of bad"),
    ],
)
def test_a_slip_of_typing_is_named(entry, cause):
    assert cause in refusal("solve", write(f"version: 1\nagents:\n  - {entry}\n"))


def test_slips_of_typing_that_are_accepted(caplog):
    text = "version: 1\nalgorithm: newton\nnetwork: ring\ncapacity: [2,5]\n"
    result = gne("simulate", write(text + "agents: [{cost: {Q: 1, q: \u22123}}]\n"))
    assert result["actions"]["agent_1"] == pytest.approx([2, 3])
    assert "line 4: [2,5] is a list of two" in caplog.text
