"""The figures of the chapters on Chile and Japan. Most have panels for each study, by name."""

from collections.abc import Callable

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from flexetas.book.published import LEAD, title
from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.region import Region
from flexetas.forecasts.scoring import Score, sensitivity_at
from flexetas.models.model import Model
from flexetas.plots.catalogs import event_rate_map, mark_events
from flexetas.plots.fields import field_map, share_scale
from flexetas.plots.forecasts import roc_curves
from flexetas.plots.maps import map_panels
from flexetas.plots.parts import productivity_map
from flexetas.plots.style import COLOURS, GREY

_UNIT = "events per 10⁶ km² per day"
_FORMS = {"VN": "α varies (VN)", "CS": "α constant (CS)"}


def rate_maps(region: Region, catalogs: dict[str, Catalog]) -> np.ndarray:
    """Map the smoothed rates on one colour scale, with a star at each great earthquake."""
    _, axes = map_panels(region, len(catalogs))
    for ax, (study, events) in zip(axes, catalogs.items(), strict=True):
        event_rate_map(events, ax=ax).set_title(title(study))
        mark_events(events[events.magnitude >= 8], ax=ax)
        for label in ax.texts:
            label.set(path_effects=[], bbox={"fc": "white", "lw": 0, "pad": 1.5})
    share_scale(axes)
    return axes


def background_maps(plain: dict[str, Model], best: dict[str, Model], view: Region) -> np.ndarray:
    """Map μ inside `view`, with a column for each study and a row for each kind of model."""
    axes = _two_rows(view, len(plain))
    for row, models in zip(axes, (plain, best), strict=True):
        for ax, (study, model) in zip(row, models.items(), strict=True):
            field_map(view, _background(model), label=f"μ ({_UNIT})", ax=ax)
            ax.set_title(f"{title(study)[-1]}: {model.name}")
    peak = max(m.get_array().max() for ax in axes.flat for m in ax.collections if m.colorbar)
    share_scale(axes, limits=(peak / 25, peak))
    return axes


def trade_maps(plain: dict[str, Model], best: dict[str, Model], region: Region) -> np.ndarray:
    """Map the best model's α·κ, each on its own scale, over its μ less the plain model's."""
    axes = _two_rows(region, len(plain))
    for (top, bottom), (study, model) in zip(axes.T, best.items(), strict=True):
        productivity_map(model, ax=top).set_title(f"{title(study)[-1]}: productivity")
        change, label = _background(model, less=plain[study]), f"Change in μ ({_UNIT})"
        field_map(region, change, label=label, scale="difference", ax=bottom)
        bottom.set_title(f"{title(study)[-1]}: change in μ")
    for ax in axes[0, :-1]:
        ax.child_axes[0].set_ylabel("")
    share_scale(axes[1])
    return axes


def _background(model: Model, less: Model | None = None) -> Callable[..., np.ndarray]:
    def rate(*place: np.ndarray) -> np.ndarray:
        return 1e6 * (model.background_rate(*place) - (less.background_rate(*place) if less else 0))

    return rate


def _two_rows(view: Region, columns: int) -> np.ndarray:
    figure, axes = map_panels(view, columns, 2)
    figure.set_size_inches(5.8, 7 if columns > 2 else 6.2)
    for patch in (patch for ax in axes.flat for patch in ax.patches if not patch.get_fill()):
        # The peaks lie on the coast, and a bold shoreline would hide them.
        patch.set_alpha(0 if patch.get_linewidth() > 1 else 0.5)
    return axes


def roc_panels(scores: dict[str, dict[str, Score]]) -> np.ndarray:
    """For each study, plot two partial ROC curves, and the first one's lead on the second."""
    size = 5.8, 0.4 + 1.7 * len(scores)
    _, axes = plt.subplots(len(scores), 2, figsize=size, sharex=True, sharey="col")
    specificity = np.linspace(1, 0.5, 501)
    for (left, right), (study, curves) in zip(axes, scores.items(), strict=True):
        roc_curves(curves, ax=left).set(title=title(study), xlabel="", ylabel="Sensitivity")
        left.legend(left.lines, [*curves, "Chance"], loc="lower right", frameon=True, framealpha=1)
        first, second = (sensitivity_at(curve, specificity) for curve in curves.values())
        right.fill_between(specificity, 100 * (first - second), color=COLOURS[0], lw=0.4)
        right.set(title=" less ".join(curves), ylabel="Points of sensitivity")
        right.grid(True)
    for ax in axes[-1]:
        ax.set_xlabel("Specificity")
    return axes


def difference_panels(scores: pd.DataFrame) -> np.ndarray:
    """Plot each study's gains on the baseline against η, for the freest and the plainest form."""
    studies = scores.index.unique("study")
    size = 5.8, 0.7 + 1.6 * len(studies)
    figure, axes = plt.subplots(len(studies), 2, figsize=size, sharex=True, sharey=True)
    for row, study in zip(axes, studies, strict=True):
        for ax, (form, words) in zip(row, _FORMS.items(), strict=True):
            rows = scores.loc[study][scores.loc[study, "form"] == form]
            eta, (lead, low, high) = rows["eta"], (rows[column].fillna(0) for column in LEAD)
            ax.axhline(0, color=GREY, lw=0.7)
            ax.plot(eta, lead, "o-", ms=4, label="Here")
            ax.fill_between(eta, low, high, color=COLOURS[5], alpha=0.3, lw=0, label="95% interval")
            ax.plot(eta, rows["published_difference"], "s:", ms=4, mfc="white", label="Published")
            ax.set(title=f"{title(study)}, {words}", xticks=scores["eta"].unique())
    for ax in axes[-1]:
        ax.set_xlabel("Axis ratio η")
    figure.supylabel("Partial AUC less that of CS-1:1", fontsize="medium")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return axes
