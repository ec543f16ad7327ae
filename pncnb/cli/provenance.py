"""What a run was made with."""

import platform
from importlib.metadata import version

import pncnb

RECORD_FORMAT = 1


def versions() -> dict[str, str]:
    packages = ("numpy", "scipy", "numba", "sympy", "matplotlib", "papermill", "jupyter-book")
    return {
        "pncnb": pncnb.__version__,
        "python": platform.python_version(),
        **{name: version(name) for name in packages},
    }
