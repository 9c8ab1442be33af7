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
# # An aftershock forecast

# %% [markdown] tags=["remove-in-report"]
# This page is the notebook that `flexetas aftershocks` runs, shown here a day after a simulated
# earthquake. [After a large earthquake](../book/after-an-earthquake.md) says how to run it on a real
# one. In Jupyter, set the first three parameters and run all cells.

# %% tags=["parameters"]
catalog_file = None  # None: download the events; with no mainshock either, simulate an example
mainshock = None  # an id, or a time in UTC that need not be exact
at = None  # the time of the forecast; None: when the file ends, or now for a download

# Each of these is chosen from the events before `at`, unless it is given.
region = None  # "WEST,EAST,SOUTH,NORTH", a list of vertices, or a GeoJSON file
min_magnitude = None
max_depth = None  # km
train_start = None
train_end = None
model = None  # a saved model's file, a name such as "auto", or "generic"
runs = None  # the number of simulated futures, up to 100,000

read_options = None  # a dictionary of options for fx.read_catalog
service = "USGS"  # the data centre of a download
max_magnitude = None  # by default 1.5 above the largest event so far
seed = 0
out = None  # a folder for the report, forecast.json and the model; None: save nothing

# %% tags=["hide-input"]
import flexetas as fx

fx.studies.check_parameters(globals())
fx.studies.print_caveats()
recording = None if out is None else fx.studies.Recording("aftershocks")

import warnings

import matplotlib.pyplot as plt
from IPython.display import display

from flexetas import plots

plots.use_style()
# Technical notes wait until the end.
with warnings.catch_warnings(record=True) as notes:
    sequence = fx.studies.aftershock_sequence(
        catalog_file,
        mainshock,
        at,
        model=model,
        region=region,
        min_magnitude=min_magnitude,
        max_depth=max_depth,
        train_start=train_start,
        train_end=train_end,
        read_options=read_options,
        service=service,
        seed=seed,
    )
    forecast = fx.studies.forecast_aftershocks(
        sequence, runs=runs, max_magnitude=max_magnitude, seed=seed
    )
display(forecast)

# %% [markdown]
# ## Where

# %% mystnb={"figure": {"caption": "Where earthquakes are expected next week: the darker, the more. Their shaking reaches much further than where they start. If they are in view, the edge of the forecast's region is a thin black line, and plate boundaries are teal.", "name": "fig-aftershocks-map"}, "image": {"alt": "A map with a scale bar, on which the forecast is darkest around the mainshock's star."}} tags=["hide-input"]
forecast.map("forecast")
plt.show()

# %% tags=["hide-input"]
if len(forecast.towns):
    display(forecast.readable("towns"))

# %% [markdown]
# ## How likely, and how many
#
# The **chance of at least one** earthquake of each magnitude (M) or more, anywhere in the region. Every
# period starts at the time of the forecast, so the week includes the day.

# %% tags=["hide-input"]
forecast.readable("chance")

# %% [markdown]
# Their **number**: the middle estimate, and the range that should hold it 95 times in 100. The upper
# end is far from the middle because a large aftershock would start a sequence of its own.

# %% tags=["hide-input"]
forecast.readable("number")

# %% [markdown]
# ## How far to trust it

# %% tags=["hide-input"]
forecast.explain("record")

# %% [markdown]
# What could change the answer, the most important first:

# %% tags=["hide-input"]
forecast.explain("caveats")

# %% [markdown]
# ## So far, and from now on
#
# Aftershocks thin out quickly at first and then slowly. Their sizes do not shrink with time: a late
# one is as likely to be large as an early one.

# %% mystnb={"figure": {"caption": "The earthquakes between the mainshock and the start of the forecast.", "name": "fig-aftershocks-so-far"}, "image": {"alt": "The same map, with a circle for each earthquake so far."}} tags=["hide-input"]
forecast.map("so far")
plt.show()

# %% mystnb={"figure": {"caption": "The count from the start of the forecast, as in the first row of the tables. The bands hold half and 95% of the simulated futures, or runs. Where the catalog goes on, so does the observed count; the forecast did not see it.", "name": "fig-aftershocks-fan"}, "image": {"alt": "Two plots of the number of earthquakes against time, for a week and for a year, each with a widening band of forecast counts."}} tags=["hide-input"]
figure, axes = plt.subplots(2, 1, figsize=(3.8, 4.8), dpi=150)
for ax, name in zip(axes, ("week", "year"), strict=True):
    plots.continuation_fan(forecast.futures[name], sequence.later, level=0.95, ax=ax)
    ax.set(title=f"The next {name}", ylabel=f"Earthquakes of M ≥ {forecast.model.min_magnitude:g}")
axes[1].get_legend().remove()
plt.show()

# %% [markdown]
# ## What happened

# %% tags=["hide-input"]
display(forecast.explain("outcome"))
if sequence.later is not None:
    print("The numbers that came, marked where they are above or below the forecast's range:")
    display(forecast.readable("outcome"))

# %% mystnb={"figure": {"caption": "The week's forecast, and the earthquakes that the catalog has in that week.", "name": "fig-aftershocks-outcome"}, "image": {"alt": "The map of the forecast, with a circle for each earthquake that came."}} tags=["hide-input"]
if sequence.later is not None:
    forecast.map("outcome")
    plt.show()

# %% [markdown]
# ## How this forecast was made
#
# Every earthquake may trigger others, which trigger more in turn. A model of that process is fitted
# to the region's earlier years, or taken from the world's sequences where those years have too few
# events. By default it then learns from this sequence how productive it is and where the rupture
# lies, and allows for the small events that networks miss in the first hours. The tables come from
# many simulated futures, and count every earthquake in the region, to any depth limit that is listed
# below, whether the mainshock caused it or not. No event from the time of the forecast on enters any
# choice. Any technical notes on the catalog and the fit come last.

# %% tags=["hide-input"]
display(sequence)
print(f"Simulated futures: {forecast.futures['year'].runs:,}.")
for note in notes:
    warnings.warn(note.message, stacklevel=1)

# %% tags=["remove-cell"]
if out is not None:
    recording.save(out, forecast, title=forecast.title)
