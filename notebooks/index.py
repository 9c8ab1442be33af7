# ---
# jupyter:
#   jupytext:
#     notebook_metadata_filter: -jupytext.text_representation.jupytext_version
#     text_representation:
#       extension: .py
#       format_name: percent
#       format_version: '1.3'
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Flexible ETAS models of earthquakes
#
# Earthquakes trigger earthquakes. A space-time Hawkes model, which seismologists call ETAS, writes their rate as a
# steady background plus the aftershocks of all that came before. This book shows how to learn each piece of such a
# model from a catalog, without assuming its shape, after {cite:t}`kwon`. Its Python package, `flexetas`, does the same
# for your region. In a checkout, with Python 3.11 or later:
#
# ```bash
# pip install .              # the package, best in a new venv
# flexetas study synthetic   # a first report
# make lab                   # the chapters, in JupyterLab
# ```
#
# | To | start with |
# |---|---|
# | learn these models | [Before you start](../book/primer.md) |
# | use them | [Your own region](../book/your-region.md), or [an aftershock forecast](../book/after-an-earthquake.md) |
# | check the paper | [Chile](09_chile.ipynb), [Japan](10_japan.ipynb) and our [departures](../book/departures.md) |
# | run or change the code | [Install and run](../book/running.md), and the [architecture](../book/architecture.md) |

# %% tags=["parameters", "remove-cell"]
days = ["2011-03-08", "2011-03-10", "2011-03-12"]  # the days to map, in March 2011
cell_size = 0.05  # degrees

# %% tags=["remove-cell"]
from flexetas.studies.parameters import check_parameters

check_parameters(globals())

import warnings
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
from IPython.display import Markdown

import flexetas as fx
from flexetas import plots
from flexetas.studies.reproduce.headlines import headlines

plots.use_style()
# The chapter on Japan discusses this catalog's completeness and mixed magnitudes.
warnings.filterwarnings("ignore", ".*(completeness|types are mixed)", fx.FlexetasWarning)

eve = "2011-03-01"
study = fx.studies.get_study("japan-a")
study = replace(study, train_end=eve, forecast_start=eve, forecast_end="2011-04-01")
catalog = study.catalog()
model = study.fit("etas", catalog)
forecasts = {
    day: model.forecast(catalog, day, np.datetime64(day) + 1, cell_size=cell_size) for day in days
}

# %% tags=["remove-cell"]
for day, forecast in forecasts.items():
    came = len(catalog.between(day, np.datetime64(day) + 1))
    print(f"{day}: {forecast['rate'].sum():.0f} events expected, and {came} came")

# %% tags=["remove-input"] mystnb={"figure": {"caption": "Three daily forecasts for north-east Japan, by ETAS fitted before March 2011: a quiet day, the day after a large foreshock, and the day after the T\u014dhoku earthquake. Dots are the events of magnitude 4 or more that then came. The model follows a sequence; it did not foresee the mainshock, and expects too few events after it.", "name": "fig-front"}, "image": {"alt": "Three maps of the sea off north-east Japan. The first is nearly blank, the second has one dark spot, and the third is dark along the whole coast, under hundreds of dots."}}
figure, axes = plots.map_panels(study.region, len(days))
for ax, (day, forecast) in zip(np.ravel(axes), forecasts.items(), strict=True):
    plots.forecast_map(forecast, day, catalog, ax=ax)
    for dots in ax.findobj(lambda artist: artist.get_gid() == "events"):
        dots.set(sizes=[3], linewidth=0.2)
plots.share_scale(axes)
plt.show()

# %% [markdown]
# The [forecast player](10_japan.ipynb#march-2011-one-day-at-a-time) animates these weeks, one day at a time.
#
# :::{warning}
# This is research software, not a warning system. It gives rates of earthquakes, and cannot say when or where a large
# one will come. See its [limits](../book/limits.md).
# :::
#
# ## What we find

# %% tags=["remove-input"] mystnb={"markdown_format": "myst"}
Markdown(headlines())

# %% [markdown]
# [What the evidence says](synthesis.ipynb) gives a verdict on each of the paper's three ideas.
