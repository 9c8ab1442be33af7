"""What importing and fitting load, and which way the package's imports point."""

import ast
import subprocess
import sys
from pathlib import Path

import flexetas as fx

LAYOUT = [
    "errors",
    "files",
    "engine",
    "catalogs",
    "parts",
    "models",
    "forecasts",
    "checks",
    "plots",
    "studies",
    "cli",
    "__main__",
]

SCRIPT = """
import sys
def loaded(*names): print([name for name in names if name in sys.modules])
import flexetas as fx
loaded("numba", "pandas", "cartopy", "dask", "distributed", "obspy", "csep")
truth = fx.etas_model(fx.Region.box(0, 1, 0, 1), min_magnitude=4, background_rate=0.2,
                      k=0.02, a=1, c=0.01, p=1.2, d=4, q=2)
catalog = truth.simulate("2000-01-01", "2001-01-01", seed=0)
fx.fit(catalog), fx.fit(catalog, "VN-2:1", theta=0)
loaded("cartopy", "matplotlib", "dask", "distributed", "obspy", "csep")
"""


def test_importing_and_fitting_load_nothing_heavy():
    result = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert result.stdout.split() == ["[]", "[]"], result.stderr


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{path} has a relative import"
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                package, *inner = (prefix + alias.name).split(".")
                if package == "flexetas" and inner and inner[0] in LAYOUT:
                    yield inner[0]


def test_imports_point_up_the_layout_only():
    root = Path(fx.__file__).parent
    for path in set(root.rglob("*.py")) - {root / "__init__.py"}:
        own = path.relative_to(root).parts[0].removesuffix(".py")
        assert set(imported_layers(path)) <= set(LAYOUT[: LAYOUT.index(own) + 1]), path
