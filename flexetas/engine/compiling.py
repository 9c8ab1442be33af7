"""Compiling kernels, and saying so, since the first use after installation waits for it."""

import hashlib
import logging
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from pickle import UnpicklingError
from typing import Any

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

NOTICE = "flexetas is compiling code for this computer. Later runs will reuse it."

# Sums may be reordered so that they vectorise; infinities keep their meaning.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "arcp"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
# Code that makes no arrays need not count references to them, which is slow in an inner loop.
inline: Callable[[Callable[..., Any]], Any] = register_jitable(
    forceinline=True, _nrt=False, **_OPTIONS
)
_SOURCE = b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py")))
_EDITION = hashlib.sha256(_SOURCE).hexdigest()[:8]


def kernel(function: Callable[..., Any], allocates: bool = True) -> Any:
    """Compile a function of this folder on first use, and keep the code for later processes.

    NumPy's functions take far longer to compile than loops do, so a kernel that every fit needs
    leaves its arrays to be made by a plain function. One that never `allocates` runs faster.
    """
    # numba names its files after the function, and watches no file but the function's own. With
    # the whole folder's digest in the name, a change to something inlined is noticed too.
    function.__qualname__ += f"_{_EDITION}"
    options: dict[str, Any] = _OPTIONS | {"nogil": True, "_nrt": allocates}
    compiled: Any = numba.njit(**options)(function)
    with suppress(RuntimeError):  # With no folder to write to, each process compiles for itself.
        compiled._cache = _ForgivingCache(function)
    return compiled


class _ForgivingCache(FunctionCache):
    """What `cache=True` gives, but a file that a crash or a full disk cut short is made again."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except (EOFError, UnpicklingError):
            self.flush()
            return None


def _in_unattended_notebook() -> bool:
    """Whether a program is running a notebook, in which the notice would only be left behind."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return not getattr(getattr(shell, "kernel", None), "_allow_stdin", True)


class Notice(event.Listener):
    """Logs NOTICE once, when numba finds one of the package's kernels missing from its cache."""

    given = False

    def on_start(self, event: event.Event) -> None:
        module = event.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("flexetas.") and not self.given and not _in_unattended_notebook():
            self.given = True
            logging.getLogger("flexetas").warning(NOTICE)

    def on_end(self, event: event.Event) -> None:
        pass


event.register("numba:compile", Notice())
