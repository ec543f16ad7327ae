import ast
import subprocess
import sys
from pathlib import Path

import pytest

import pncnb
import pncnb.report

PACKAGE = Path(pncnb.__file__).parent
BASE = {"values", "validation", "lazy"}
MAY_IMPORT = {
    "phy": {"phy"},
    "links": {"links", "phy"},
    "montecarlo": {"montecarlo"},
    "report": {"report", "montecarlo"},
    "cli": {"cli", "report", "montecarlo"},
}


def imports(layer):
    for path in (PACKAGE / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_point_one_way(layer):
    used = {name.split(".")[1] for name in imports(layer) if name.startswith("pncnb.")}
    assert used and used <= MAY_IMPORT[layer] | BASE


@pytest.mark.parametrize("layer", ["phy", "links"])
def test_simulators_neither_plot_nor_use_sympy(layer):
    assert not {name.split(".")[0] for name in imports(layer)} & {"matplotlib", "sympy", "IPython"}


@pytest.mark.parametrize("package", [pncnb, pncnb.report])
def test_every_export_loads_and_is_documented(package):
    assert all(getattr(package, name).__doc__ for name in package.__all__)


def test_the_command_line_starts_without_the_heavy_libraries():
    code = "import sys, pncnb.cli.main; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numba", "scipy", "sympy", "matplotlib", "papermill", "sphinx"} & set(loaded)
