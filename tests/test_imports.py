"""What importing and fitting load, and which way the package's imports point."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import flexetas as fx

LAYOUT = [
    "errors",
    "files",
    "summary",
    "arguments",
    "engine",
    "catalogs",
    "numerics",
    "core",
    "extensions",
    "fitters",
    "models",
    "forecasts",
    "checks",
    "plots",
    "studies",
    "aftershocks",
    "book",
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
loaded("flexetas.catalogs.reading", "flexetas.catalogs.download", "flexetas.studies")
"""


def test_importing_and_fitting_load_nothing_heavy_and_no_reader():
    result = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert result.stdout.split() == ["[]", "[]", "[]"], result.stderr


ROOT = Path(fx.__file__).parent
MODULES = {
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in ROOT.rglob("*.py")
}


def imported_modules(path):
    """The package's modules that a file imports, inside functions and for type hints too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{path} has a relative import"
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                name = prefix + alias.name
                name = name if name in MODULES else name.rpartition(".")[0]
                if name in MODULES and name != "flexetas":
                    yield name


def test_imports_point_up_the_layout_only():
    def layer(module):
        return LAYOUT.index(module.split(".")[1])

    for module, path in MODULES.items():
        assert all(layer(other) <= layer(module) for other in imported_modules(path)), module


def test_no_files_import_each_other_in_a_circle():
    graph = {module: set(imported_modules(path)) for module, path in MODULES.items()}
    assert "flexetas.core.likelihood" in graph["flexetas.models.model"]
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(MODULES)


def test_the_core_reaches_no_extension_fitter_reader_or_application():
    reached, waiting = set(), [module for module in MODULES if module.startswith("flexetas.core")]
    while waiting:
        module = waiting.pop()
        reached.add(module)
        # Region.from_file loads the reader only when it is called.
        if module != "flexetas.catalogs.outlines":
            waiting += set(imported_modules(MODULES[module])) - reached
    folders = {module.split(".")[1] for module in reached}
    assert "engine" in folders and folders <= set(LAYOUT[: LAYOUT.index("core") + 1])
    assert not [module for module in reached if ".reading" in module or ".download" in module]
