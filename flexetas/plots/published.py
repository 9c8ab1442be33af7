"""The book's figures of stored results: scores beside the published ones, and bands of total μ."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from flexetas.plots.style import COLOURS, GREY, axes_or_new

_FORMS = {"VN": "o", "VS": "s", "CN": "^", "CS": "D"}


def difference_plot(scores: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Plot one study's gains on the baseline against η: ours filled, the published hollow."""
    ax = axes_or_new(ax)
    ax.axhline(0, color=GREY, lw=0.7)
    for number, (form, marker) in enumerate(_FORMS.items()):
        rows = scores[scores["form"] == form]
        eta, colour = rows["eta"] + 0.14 * (number - 1.5), COLOURS[number]
        ax.vlines(eta, rows["auc_low"], rows["auc_high"], color=colour, lw=0.8, alpha=0.4)
        style: dict[str, Any] = {"color": colour, "marker": marker, "ms": 3.8, "mew": 0.8}
        ax.plot(eta, rows["published_difference"], ls=":", lw=0.8, mfc="white", **style)
        ax.plot(eta, rows["auc_difference"], lw=1.1, label=form, **style)
    ax.set(xlabel="Axis ratio η", xticks=scores["eta"].unique())
    return ax


def background_totals(bands: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Plot rows of bands.csv: each fit's background events a day, with its band."""
    ax = axes_or_new(ax)
    for shift, family, label in ((-0.08, "baseline", "CS-1:1"), (0.08, "best", "Published best")):
        rows = bands[bands["family"] == family]
        x = np.arange(len(rows))
        (points,) = ax.plot(x + shift, rows["estimate"], "s" if shift > 0 else "o", label=label)
        ax.vlines(x + shift, rows["low"], rows["high"], color=points.get_color())
        ax.set_xticks(x, rows["study"].str.replace("-", " ").str.title())
    ax.set(ylabel="Background events per day", xlim=(-0.5, len(x) - 0.5), ylim=0)
    ax.grid(axis="y")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return ax
