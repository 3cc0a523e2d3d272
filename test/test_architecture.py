import ast
import re

import pytest
from program import ROOT

import gne_nodes

LAYERS = [
    "game",
    "files",
    "modelling",
    "algorithms",
    "motion",
    "scenario",
    "protocol",
    "fleet",
    "recording",
    "simulation",
    "ros",
    "demos",
    "launching",
    "report",
    "cli",
]


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    barred = [f"gne_nodes.{later}" for later in LAYERS[LAYERS.index(layer) + 1 :]]
    barred += ["rclpy"] * (layer not in ("ros", "demos"))
    barred += ["cvxpy"] * (layer != "modelling")
    files = list(ROOT.glob(f"gne_nodes/{layer}/**/*.py"))
    assert files
    for file in files:
        modules = re.findall(r"^\s*(?:from|import) ([\w.]+)", file.read_text(), re.M)
        assert not [name for name in modules if name.startswith(tuple(barred))], file


def test_the_version_is_the_same_everywhere():
    assert f'version="{gne_nodes.__version__}"' in (ROOT / "setup.py").read_text()
    assert f"<version>{gne_nodes.__version__}<" in (ROOT / "package.xml").read_text()


def test_every_public_class_and_function_says_what_it_is():
    """A method may leave that to the one that it overrides."""
    silent = []
    for file in ROOT.glob("gne_nodes/**/*.py"):
        for item in ast.parse(file.read_text()).body:
            methods = item.body if isinstance(item, ast.ClassDef) and not item.bases else []
            for each in (item, *methods):
                is_named = isinstance(each, ast.ClassDef | ast.FunctionDef)
                is_public = is_named and "_" not in (item.name[0], each.name[0])
                if is_public and not ast.get_docstring(each):
                    silent.append(f"{file.name}: {each.name}")
    assert not silent
