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
# for your region. With Python 3.11 or later, <a href="../flexetas.tar.gz" download>download flexetas.tar.gz</a>, and then:
#
# ```bash
# pip install flexetas.tar.gz   # the package, best in a new venv
# flexetas study synthetic      # a first report
# ```
#
# [Install and run](../book/running.md#get-the-software) has the details, and opens the chapters in JupyterLab.
#
# | To | start with |
# |---|---|
# | learn these models | [Before you start](../book/primer.md) |
# | use them | [Your own region](../book/your-region.md), or [an aftershock forecast](../book/after-an-earthquake.md) |
# | check the paper | [Chile](10_chile.ipynb), [Japan](11_japan.ipynb), [the whole algorithm](../book/algorithm.md) and our [departures](../book/departures.md) |
# | test an idea, or change the code | [Your own model](../book/own-model.md), and the [architecture](../book/architecture.md) |

# %% tags=["parameters", "remove-cell"]
days = ["2011-03-08", "2011-03-10", "2011-03-12"]  # the days to map, in March 2011
cell_size = 0.05  # degrees

# %% tags=["remove-cell"]
import warnings
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np

import flexetas as fx
from flexetas import book, plots
from flexetas.book.headlines import headlines

book.start("index", globals(), days=book.choice(*(f"2011-03-{n:02}" for n in range(1, 32))))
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

# %% tags=["remove-input"] mystnb={"figure": {"caption": "Daily forecasts for north-east Japan, by ETAS fitted before March 2011. A large foreshock struck on the 9th, and the T\u014dhoku earthquake on the 11th. Dots are the events of magnitude 4 or more that then came. The model follows a sequence; it did not foresee the mainshock, and expects too few events after it.", "name": "fig-front"}, "image": {"alt": "Three maps of the sea off north-east Japan. The first is nearly blank, the second has one dark spot, and the third is dark along the whole coast, under hundreds of dots."}}
figure, axes = plots.map_panels(study.region, len(days))
for ax, (day, forecast) in zip(np.ravel(axes), forecasts.items(), strict=True):
    plots.forecast_map(forecast, day, catalog, ax=ax)
    for dots in ax.findobj(lambda artist: artist.get_gid() == "events"):
        dots.set(sizes=[3], linewidth=0.2)
plots.share_scale(np.ravel(axes))
plt.show()

# %% [markdown]
# The [forecast player](#forecast-player) animates these weeks, one day at a time.
#
# :::{warning}
# This is research software, not a warning system. It gives rates of earthquakes, and cannot say when or where a large
# one will come. See its [limits](../book/limits.md).
# :::
#
# ## What we find

# %% tags=["remove-input"]
book.say(headlines())

# %% [markdown]
# "Beyond chance" means that a 95% interval leaves out zero.
