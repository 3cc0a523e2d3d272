"""Vectors and matrices from files, as people save them."""

from pathlib import Path

import numpy as np
import pytest
from program import gne, refusal, write
from scipy import sparse

from gne_nodes import build_game, solve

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
