import json
from pathlib import Path

import jsonschema
import pytest
from program import ROOT, gne, refusal, write

from gne_nodes.files import document

# With the capacity binding, 1.5 x + 1 + q + price = 0 gives x = (4/3, 2/3) and a price of 2.
GAME = """version: 1
capacity: [2.0]
agents:
  - name: café
    cost: {Q: 1.0, C: 1.0, q: -5.0}
    set: {lower: 0.0, upper: 10.0}
  - name: b
    cost: {Q: 1.0, C: 1.0, q: -4.0}
    set: {lower: 0.0, upper: 10.0}
network:
  topology: ring
algorithm:
  tolerance: 0.000005
"""
TYPED = {
    "byte-order mark": GAME.encode("utf-8-sig"),
    "UTF-16": GAME.encode("utf-16"),
    "UTF-16 with no mark": GAME.encode("utf-16-be"),
    "Windows-1252": GAME.encode("cp1252"),
    "CRLF": GAME.replace("\n", "\r\n").encode(),
    "exponent": GAME.replace("0.000005", "5e-06").encode(),
    "whole numbers": GAME.replace(".0,", ",").replace(".0}", "}").encode(),
    "bare number": GAME.replace("[2.0]", "2").encode(),
    "capital": GAME.replace("ring", "Ring").encode(),
}
MISTAKES = {
    "misspelt": ("capacity:", "capcity:", "line 2", "Did you mean 'capacity'"),
    "misspelt inside": ("upper: 10.0}\nnet", "uper: 10.0}\nnet", "agents[1].set.uper", "'upper'"),
    "repeated": ("q: -5.0", "q: -5.0, q: 1", "line 5", "keep one"),
    "shape": ("C: 1.0, q: -4.0", "C: [[1, 2]], q: -4.0", "agents[1].cost.C", "rows"),
    "NaN": ("q: -4.0", "q: .nan", "agents[1].cost.q", "finite"),
    "NaN tolerance": ("0.000005", ".nan", "algorithm.tolerance", "finite"),
    "decimal comma": ("q: -4.0", "q: -4,5", "agents[1].cost", "comma"),
    "decimal comma alone": ("0.000005", "0,000005", "algorithm.tolerance", "comma"),
    "neighbour": (
        "topology: ring",
        "edges: [[b, cafe]]",
        "network.edges[0]",
        "Did you mean 'café'",
    ),
    "version": ("version: 1", "version: 2", "line 1", "upgrade"),
    "clash": ("name: b", "name: Cafe", "agents[1].name", "Rename"),
    "reserved": ("name: b", "name: monitor", "agents[1].name", "Rename"),
    "empty set": (
        "lower: 0.0, upper: 10.0}\nnet",
        "lower: 3, upper: 1}\nnet",
        "agents[1].set",
        "empty",
    ),
    "empty polytope": ("10.0}\nnet", "10, G: [[1]], h: [-1]}\nnet", "agents[1].set", "empty"),
    "shares": ("name: b", "name: b\n    share: 7", "capacity", "sum to"),
    "disconnected": ("topology: ring", "edges: []", "network", "disconnected"),
    "not convex": ("Q: 1.0, C: 1.0, q: -4.0", "Q: -3", "game.yaml", "not convex"),
    "tag": ("q: -4.0", "q: !!python/name:os.system ''", "line 8", "tag"),
}


@pytest.mark.parametrize("way", TYPED)
def test_ways_to_type_one_game(way):
    Path("game.yaml").write_bytes(TYPED[way])
    actions = gne("simulate", "game.yaml", "--record=none")["actions"]
    assert actions == {"café": [pytest.approx(4 / 3, 5e-5)], "b": [pytest.approx(2 / 3, 5e-5)]}


def test_utf8_with_a_stray_byte_is_refused_and_not_garbled():
    Path("game.yaml").write_bytes(GAME.encode() + "# déjà\n".encode()[:-4] + b"\xe0\n")
    assert "line 14: mixes UTF-8" in refusal("check", "game.yaml")


@pytest.mark.parametrize("mistake", MISTAKES)
def test_mistakes_name_the_file_the_place_and_the_fix(mistake):
    old, new, place, fix = MISTAKES[mistake]
    message = refusal("simulate", write(GAME.replace(old, new)))
    assert all(part in message for part in ("game.yaml", place, fix)), message
    assert not Path("runs").exists()


@pytest.mark.parametrize(
    ("name", "file"),
    [
        ("Robot 1", "Robot_1"),
        ("nº 7", "no_7"),
        ("12", "agent_12"),
        ("007", "agent_007"),
        ("no", "no"),
        ("../x", "x"),
        ("rover\u200c2", "rover_2"),
    ],
)
def test_names_become_ros_and_file_names(name, file):
    gne("split", write(GAME.replace("name: b", f"name: {name}")), "--output=out")
    assert document.read(Path(f"out/{file}.yaml")).value["agent"]["name"] == name
    assert name in document.read(Path("out/cafe.yaml")).value["neighbours"]


BOMB = "a0: &a0 [1, 1]\n" + "".join(
    f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}, *a{k}, *a{k}]\n" for k in range(20)
)
EXCESSES = {
    "size": lambda: "#" * (2**24 + 1),
    "nesting": lambda: "version: " + "[" * 5000 + "]" * 5000,
    "aliases": lambda: BOMB,
    "agents": lambda: "version: 1\ngenerate: {model: cournot, agents: 1000000000}",
    "dimension": lambda: GAME.replace("q: -5.0", f"q: {[1] * 200_001}"),
    "edges": lambda: (
        "version: 1\ngenerate: {model: cournot, agents: 5000}\nnetwork: {topology: complete}"
    ),
}


@pytest.mark.parametrize("excess", EXCESSES)
def test_limits(excess):
    assert "limit" in refusal("check", write(EXCESSES[excess]()))


@pytest.mark.parametrize("path", sorted(ROOT.glob("config/*.yaml")), ids=lambda path: path.stem)
def test_shipped_scenarios_fit_the_shipped_schema(path):
    schema = json.loads((ROOT / "config/scenario.schema.json").read_text())
    data = document.read(path).value
    jsonschema.validate(data, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(data | {"agents": [{"cots": {}}]}, schema)
    assert gne("check", path.stem)["solved_centrally"]
