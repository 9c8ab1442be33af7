"""Compiling kernels, and saying so, since the first use after installation waits for it."""

import hashlib
import logging
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from numba.extending import register_jitable

NOTICE = "flexetas is compiling code for this computer. Later runs will reuse it."

# Sums may be reordered so that they vectorise; infinities keep their meaning.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "arcp"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
inline: Callable[[Callable[..., Any]], Any] = register_jitable(forceinline=True, **_OPTIONS)
_SOURCE = b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py")))
_EDITION = hashlib.sha256(_SOURCE).hexdigest()[:8]


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function of this folder on first use, and keep the code for later processes.

    NumPy's functions take far longer to compile than loops do, so a kernel that every fit needs
    leaves its arrays to be made by a plain function.
    """
    # numba names its files after the function, and watches no file but the function's own. With
    # the whole folder's digest in the name, a change to something inlined is noticed too.
    function.__qualname__ += f"_{_EDITION}"
    try:
        return numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # There is no folder to write to, so each process compiles for itself.
        return numba.njit(nogil=True, **_OPTIONS)(function)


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
