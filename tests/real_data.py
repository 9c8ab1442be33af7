"""A pytest plugin that lets the notebooks pass without the book's own catalogs.

With those in FLEXETAS_DATA, and always in CI, it does nothing: every output must match exactly.
Otherwise a cell skips if it needs data that cannot be downloaded, and once a notebook has read a
catalog its cells must run, with the chapter's own checks, but their outputs are not compared.
"""

import ast
import hashlib
import os
import re
import symtable
from functools import cache
from pathlib import Path

import pytest

# The start of each file's SHA-256.
BOOKS_FILES = {
    "PB2002_boundaries.json": "42b3e0876a7e40f1",
    "chile.csv": "c55825cabdfb9118",
    "groningen.csv": "f20157bdab3732c4",
    "japan.csv": "4f8063385a257b1b",
    "san_jacinto.csv": "611c18758e2e3b5f",
    "south_america_2015_m5.csv": "03518bd6807d1ba2",
    "tonga.csv": "d5b7c8e36f001aa1",
}
NO_DATA = "needs real catalogs: connect to the internet, or set FLEXETAS_DATA (see book/credits.md)"
NOT_COMPARED = "ran, but its outputs were not compared: the catalog is not the book's own copy"
# Run in each kernel, unseen by the notebook. Other data are pinned by their checksums.
WATCH = """
from flexetas.catalogs import sources
sources.catalogs_found = []
def find_catalog(*arguments, usual=sources.find_catalog, **options):
    sources.catalogs_found.append(path := usual(*arguments, **options))
    return path
sources.find_catalog = find_catalog
"""
FOUND = "__import__('sys').modules['flexetas.catalogs.sources'].catalogs_found"
ABSENT = pytest.StashKey[set]()


@cache
def books_data():
    """The folder FLEXETAS_DATA if it holds the very files behind the book, else None."""
    folder = Path(os.environ.get("FLEXETAS_DATA", "")).expanduser().resolve()
    same = (
        (folder / name).is_file()
        and hashlib.sha256((folder / name).read_bytes()).hexdigest().startswith(digest)
        for name, digest in BOOKS_FILES.items()
    )
    return folder if os.environ.get("FLEXETAS_DATA") and all(same) else None


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    strict = item.config.pluginmanager.has_plugin("tests.no_skips")
    if not hasattr(item, "cell") or strict or books_data():
        return (yield)
    if ABSENT not in item.parent.stash:
        item.parent.stash[ABSENT] = set()
        in_kernel(item, f"exec({WATCH!r}, {{}})")
    absent, exactly = item.parent.stash[ABSENT], item.compare_outputs
    item.compare_outputs = lambda live, stored: has_read_a_catalog(item) or exactly(live, stored)
    try:
        yield
    except Exception:
        error = next((out for out in item.test_outputs or () if "ename" in out), None)
        if error and "could not be downloaded" in error.evalue:
            # One failed attempt is enough, for this kernel and for those that start later.
            os.environ["FLEXETAS_OFFLINE"] = "1"
            in_kernel(item, "__import__('os').environ['FLEXETAS_OFFLINE'] = '1'")
        elif not (error and any(error.evalue == f"name '{n}' is not defined" for n in absent)):
            raise
    else:
        if has_read_a_catalog(item):
            pytest.skip(NOT_COMPARED)
        return None
    # Later cells may need only the part of this one that can do without the data. What the rest
    # would have set is forgotten, so that its dependants skip and use no older value.
    for statement in ast.parse(item.cell.source).body:
        if in_kernel(item, ast.unparse(statement)) is None:
            absent.update(names := set(changed_by(statement)))
            in_kernel(item, f"[globals().pop(name, None) for name in {list(names)}]")
    in_kernel(item, "if 'plt' in globals(): plt.close('all')")
    pytest.skip(NO_DATA)


def has_read_a_catalog(item):
    return in_kernel(item, value=FOUND) != "[]"


def changed_by(statement):
    """The names that a statement assigns or fills."""
    symbols = symtable.symtable(ast.unparse(statement), "cell", "exec").get_symbols()
    yield from (symbol.get_name() for symbol in symbols if symbol.is_assigned())
    for node in ast.walk(statement):
        grows = isinstance(node, ast.Attribute) and node.attr in ("append", "extend", "update")
        if grows or (isinstance(node, ast.Subscript) and isinstance(node.ctx, ast.Store)):
            yield re.match(r"\w*", ast.unparse(node.value))[0]


def in_kernel(item, code="", value="None"):
    """Run code in the notebook's kernel, unseen. Return the repr of `value`, or None on failure."""
    reply = item.parent.kernel.kc.execute_interactive(
        code,
        silent=True,
        user_expressions={"value": value},
        stop_on_error=False,
        output_hook=lambda _: None,
    )["content"]
    if reply["status"] != "ok":
        return None
    return reply["user_expressions"]["value"]["data"]["text/plain"]
