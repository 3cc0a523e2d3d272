"""Vectors and matrices from files, as people save them."""

from pathlib import Path

import numpy as np
import pytest
from program import gne, refusal, write
from scipy import sparse

from gne_nodes import InputError, build_game, load_game, solve

GAME = "version: 1\nagents:\n  - cost: {Q: 1, q: {file: prices.csv, column: price}}\n"
TABLE = "slot,price\n1,0.25\n2,-1.5\n3,12\n"
EUROPEAN = TABLE.replace(",", ";").replace(".", ",")
SAVED = {
    "plain": TABLE.encode(),
    "semicolons and decimal commas": EUROPEAN.encode(),
    "tabs in UTF-16": TABLE.replace(",", "\t").encode("utf-16"),
    "byte-order mark and CRLF": TABLE.replace("\n", "\r\n").encode("utf-8-sig"),
    "title": f"Tariff, winter 2026\n\n{TABLE}".encode(),
    "empty rows": TABLE.replace("\n2", "\n,\n\n2").encode(),
    "letter case": TABLE.replace("price", " PRICE").encode(),
    "one column of decimal commas": b"price\n0,25\n-1,5\n12\n",
}


@pytest.mark.parametrize("way", SAVED)
def test_ways_to_save_one_table(way):
    Path("prices.csv").write_bytes(SAVED[way])
    assert gne("solve", write(GAME))["actions"]["agent_1"] == pytest.approx([-0.25, 1.5, -12])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("-1.5", "", "line 3, column 2: is empty"),
        ("-1.5", "1.5 EUR", "line 3, column 2: is '1.5 EUR'"),
        ("-1.5", '"1,500"', "column 2"),
        ("-1.5", "-1,5", "line 3"),
        ("price", "prize", "Did you mean 'prize'"),
    ],
)
def test_a_bad_cell_is_named(old, new, words):
    write(TABLE.replace(old, new), "prices.csv")
    message = refusal("solve", write(GAME))
    assert all(part in message for part in ("game.yaml", "prices.csv", words)), message


def test_numpy_and_sparse_files_reach_a_robot_as_numbers(start):
    np.save("q.npy", -np.arange(30.0))
    sparse.save_npz("Q.npz", sparse.csr_matrix(2 * np.eye(30) + np.eye(30)[::-1]))
    game = write("version: 1\nagents:\n  - cost: {Q: {file: Q.npz}, q: {file: q.npy}}\n")
    file = gne("split", game, "--algorithm=newton", "--output=fleet")["agents"]["agent_1"]
    for name in ("q.npy", "Q.npz"):
        Path(name).unlink()
    expected = (2 * np.arange(30) - np.arange(30)[::-1]) / 3
    assert start("agent", file).result()["actions"]["agent_1"] == pytest.approx(expected)


def test_a_pickle_is_never_loaded():
    np.save("q.npy", np.array([{}], dtype=object))
    assert "q.npy" in refusal("solve", write("version: 1\nagents:\n  - cost: {q: {file: q.npy}}\n"))


@pytest.mark.filterwarnings("ignore:the matrix subclass")
def test_the_api_takes_sparse_matrices_and_np_matrix():
    cost = {"Q": sparse.diags([1.0, 4.0]), "q": np.matrix([[-1.0], [-8.0]])}
    assert solve(build_game([{"cost": cost}])).actions[0] == pytest.approx([1, 2])


def test_windows_1252_is_said_and_a_no_break_space_is_named(start):
    Path("game.yaml").write_bytes(
        "version: 1\nagents: [{name: café, cost: {Q: 1}}]\n".encode("cp1252")
    )
    run = start("check", "game.yaml")
    assert run.wait() == 0
    assert run.err.count("Windows-1252") == 1
    for old in ("agents: ", "cost: ", "version: "):
        broken = "version: 1\nagents: [{cost: {Q: 1}}]\n".replace(old, old[:-1] + "\xa0")
        assert "no-break space" in refusal("check", write(broken))


def test_an_infinite_price_is_named_in_plain_words():
    write(TABLE.replace("-1.5", "inf"), "prices.csv")
    assert "cost.q[1]: is inf, but" in refusal("solve", write(GAME))


ZONES = "when,Zone,price\n" + "".join(
    f"2027-03-0{day} {hour}:00,{zone},{base + 2 * day + (hour == '12')}\n"
    for day in (1, 2)
    for hour in ("00", "12")
    for zone, base in (("East", 10), ("West", 50))
)


def limits_from(table, keys, caplog):
    write(table, "long.csv")
    upper = f"{{file: long.csv, column: price{keys}}}"
    write(f"version: 1\nagents: [{{cost: {{Q: 1, q: -999}}, set: {{upper: {upper}}}}}]\n")
    caplog.clear()
    return solve(load_game("game.yaml")).actions[0].tolist(), caplog.text


@pytest.mark.parametrize(
    ("table", "keys", "numbers", "notice"),
    [
        (ZONES, ", count: 3", [12, 52, 13], "repeats the time"),
        (ZONES, ", where: {zone: west}", [52, 53, 54, 55], ""),
        (ZONES, ", where: {zone: East}, from: '2027-03-02', count: 1", [14], ""),
        ("t,price\n02.03.2027 00:00,1\n01.03.2027 00:00,2\n", "", [1, 2], "earlier time"),
        ("t,price\n12/31/2026,1\n01/01/2027,2\n01/02/2027,3\n", "", [1, 2, 3], ""),
        ("t,price\n22:00,1\n23:00,2\n00:00,3\n01:00,4\n", "", [1, 2, 3, 4], ""),
        ("t,price\n11:00 AM,1\n12:00 PM,2\n1:00 PM,3\n", "", [1, 2, 3], ""),
        ("day,hour,price\n2027-03-01,1,5\n2027-03-01,2,6\n", "", [5, 6], ""),
        ("site,day,price\nB,2027-03-01,1\nB,2027-03-02,2\n", ", from: '2027-03-02'", [2], ""),
        ("t;price\n08:00;4\n09:00;7\nMinimum:;4\nPeak;7\n", "", [4, 7], "summary"),
        ("k,t,price\nD,08:00,4\nD,09:00,7\nZ,the end\n", "", [4, 7], "footer"),
    ],
)
def test_long_tables(table, keys, numbers, notice, caplog):
    found, said = limits_from(table, keys, caplog)
    assert found == numbers
    assert notice in said if notice else not said


@pytest.mark.parametrize(
    ("keys", "cause"),
    [(", where: {area: East}", "no column 'area'"), (", where: {zone: Wets}", "West")],
)
def test_a_where_that_finds_nothing_says_what_there_is(keys, cause, caplog):
    with pytest.raises(InputError, match=cause):
        limits_from(ZONES, keys, caplog)


@pytest.mark.parametrize("units", ["-,-,EUR,kW,-,-", ",-,-,-,,"])
def test_for_each_ignores_letter_case_units_and_the_columns_that_it_is_told_to(units):
    write(
        f"Name,Q,q,Upper,Site,Note\n{units}\nx,1,-9,3,A,ok\ny,2,-2,3,A,\nz,1,-1,3,B,\n",
        "v.csv",
    )
    entry = "{for_each: {file: v.csv, where: {site: A}, ignore: [note]}}"
    found = solve(load_game(write(f"version: 1\nagents: [{entry}]\n")))
    assert found.names == ["x", "y"]
    assert found.actions.ravel() == pytest.approx([3, 1])
