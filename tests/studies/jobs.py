"""Jobs for the tests of run_many, in a module that workers can import."""

import os
import time
import warnings
from pathlib import Path

import flexetas as fx


def square(number, log):
    with (Path(log) / "calls").open("a") as calls:
        calls.write(f"{number}\n")
    if number == 3 and (Path(log) / "broken").exists():
        raise KeyboardInterrupt
    if number < 0:
        warnings.warn(f"{number} is negative", fx.FlexetasWarning, stacklevel=1)
    return number**2


def fit_held_up(catalog, name, folder=None):
    """Fit a model. Given a folder, the first worker to come leaves its process id and hangs."""
    if folder:
        try:
            (Path(folder) / "victim").symlink_to(str(os.getpid()))
        except FileExistsError:
            pass
        else:
            time.sleep(600)
    return fx.fit(catalog, name, theta=30)
