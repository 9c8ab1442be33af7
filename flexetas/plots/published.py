"""The figures of the chapters on Chile and Japan. Most have a panel for each study, by name."""

from collections.abc import Callable
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.region import Region
from flexetas.forecasts.scoring import Score
from flexetas.models.model import Model
from flexetas.plots.catalogs import event_rate_map, mark_events
from flexetas.plots.fields import share_scale
from flexetas.plots.forecasts import roc_curves
from flexetas.plots.maps import map_panels
from flexetas.plots.style import COLOURS, GREY, axes_or_new

_FORMS = {"VN": "o", "VS": "s", "CN": "^", "CS": "D"}


def rate_maps(region: Region, catalogs: dict[str, Catalog]) -> np.ndarray:
    """Map the smoothed rates on one colour scale, with a star at each great earthquake."""
    _, axes = map_panels(region, len(catalogs))
    for ax, (study, events) in zip(axes, catalogs.items(), strict=True):
        event_rate_map(events, ax=ax).set_title(_title(study))
        mark_events(events[events.magnitude >= 8], ax=ax)
    share_scale(axes)
    return axes


def model_maps(
    draw: Callable[..., Axes], *models: dict[str, Model], rows: int = 1, **options: Any
) -> np.ndarray:
    """Call `draw` on each study's model from each of `models`, study by study."""
    panels = [(study, each[study]) for study in models[0] for each in models]
    axes = np.ravel(map_panels(panels[0][1].region, len(panels) // rows, rows)[1])
    for ax, (study, model) in zip(axes, panels, strict=True):
        draw(model, ax=ax, **options).set_title(f"{_title(study)}\n{model.name}")
    return axes


def roc_panels(scores: dict[str, dict[str, Score]]) -> np.ndarray:
    """Plot the partial ROC curves of each study's models."""
    _, axes = plt.subplots(1, len(scores), figsize=(7.4, 2.9), sharey=True)
    for ax, (study, curves) in zip(axes, scores.items(), strict=True):
        roc_curves(curves, ax=ax).set(title=_title(study), xlabel="Specificity", ylabel="")
        ax.legend(ax.lines, [*curves, "Chance"], loc="lower right")
    axes[0].set_ylabel("Sensitivity")
    return axes


def difference_panels(scores: pd.DataFrame, legend: Any) -> np.ndarray:
    """Draw each study's `difference_plot`, with the legend at that place in the last."""
    widths = scores.groupby("study")["eta"].nunique()
    _, axes = plt.subplots(1, len(widths), figsize=(7.4, 3.4), sharey=True, width_ratios=[*widths])
    for ax, study in zip(axes, widths.index, strict=True):
        difference_plot(scores.loc[study], ax=ax).set_title(_title(study))
    axes[0].set_ylabel("Gain in partial AUC on CS-1:1")
    axes[-1].legend(loc=legend, ncols=2)
    return axes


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
        ax.set_xticks(x, rows["study"].map(_title))
    ax.set(ylabel="Background events per day", xlim=(-0.5, len(x) - 0.5), ylim=0)
    ax.grid(axis="y")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def _title(study: str) -> str:
    return study.replace("-", " ").title()
