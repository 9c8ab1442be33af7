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
runs = None  # the number of simulated futures

read_options = None  # a dictionary of options for fx.read_catalog
service = "USGS"  # the data centre of a download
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
# Caveats wait until the answer has been given.
with warnings.catch_warnings(record=True) as caveats:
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
    forecast = fx.studies.forecast_aftershocks(sequence, runs=runs, seed=seed)
display(forecast)
for caveat in caveats:
    warnings.warn(caveat.message, stacklevel=1)

# %% [markdown]
# ## How likely, and how many
#
# The **chance of at least one** earthquake of each size. Every period starts at the time of the
# forecast, so the week includes the day. The mainshock's own size has a row too.

# %% tags=["hide-input"]
forecast.readable("chance")

# %% [markdown]
# Their **number**: the median, and the range that should hold it 95 times in 100. The upper end is
# far from the median because a large aftershock would start a sequence of its own.

# %% tags=["hide-input"]
forecast.readable("number")

# %% [markdown]
# ## Where
#
# Most aftershocks come on and around the fault that broke, which the first ones trace. The map shows
# where earthquakes may start. Their shaking reaches much further.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The earthquakes since the mainshock, which is starred, and the forecast rate over the next week. On real maps, teal lines are plate boundaries.", "name": "fig-aftershocks-map"}, "image": {"alt": "Two maps of the region: circles for the aftershocks so far, and the forecast rate, darkest around the mainshock."}}
area, shock_time = forecast.model.region, sequence.mainshock.time[0]
figure, (left, right) = plots.map_panels(area, 2, geography=sequence.geography)
plots.catalog_map(sequence.so_far, ax=left).set_title("So far")
plots.forecast_map(forecast.week, sequence.at, ax=right).set_title("Forecast for the next week")
for ax in (left, right):
    plots.mark_events(sequence.mainshock, ax=ax)
    if sequence.largest is not sequence.mainshock:
        plots.mark_events(sequence.largest, ax=ax)
plt.show()

# %% [markdown]
# ## When
#
# Aftershocks thin out quickly at first and then slowly. Their sizes do not shrink with time: a late
# one is as likely to be large as an early one.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The count since the mainshock, and the fan of simulated futures from the dotted line on. Where the catalog goes on, so does the observed count; the forecast did not see it.", "name": "fig-aftershocks-fan"}, "image": {"alt": "Two plots of the number of earthquakes against time, for a week and for a year. A line of observed counts leads into a widening band of forecast counts."}}
figure, axes = plt.subplots(1, 2, figsize=(7.4, 3.2))
for ax, name in zip(axes, ("week", "year"), strict=True):
    futures = forecast.futures[name]
    plots.continuation_fan(futures, sequence.catalog, since=shock_time, level=0.95, ax=ax)
    ax.set_title(f"The next {name}")
axes[1].get_legend().remove()
plt.show()

# %% [markdown]
# ## What happened

# %% tags=["hide-input"]
if sequence.later is None:
    print("The catalog ends before the forecast starts. Run this again later to see how it did.")
else:
    print("The numbers that came, marked where they are above or below the forecast's range:")
    display(forecast.readable("outcome"))

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The week's forecast, and the earthquakes that the catalog has in that week.", "name": "fig-aftershocks-outcome"}, "image": {"alt": "The map of the forecast rate, beside a map with a circle for each earthquake that came."}}
if sequence.later is not None:
    came = sequence.later.select(end=forecast.futures["week"].end)
    figure, (left, right) = plots.map_panels(area, 2, geography=sequence.geography)
    plots.catalog_map(came, ax=left).set_title("What came")
    plots.forecast_map(forecast.week, sequence.at, ax=right).set_title("What was forecast")
    plt.show()

# %% [markdown]
# ## How this forecast was made
#
# Every earthquake may trigger others, which trigger more in turn. A model of that process is fitted
# to the region's earlier years, or taken from the world's sequences where those years have too few
# events. By default it then learns from this sequence how productive it is and where the rupture
# lies, and allows for the small events that networks miss in the first hours. The tables count the
# events in many simulated futures. Nothing from the time of the forecast on enters any choice.

# %% tags=["hide-input"]
display(sequence)
counts = (f"{futures.runs:,} of the {name}" for name, futures in forecast.futures.items())
print(f"Simulated futures: {', '.join(counts)}.")
print(f"No simulated earthquake is larger than M {forecast.futures['year'].max_magnitude:.1f}.")

# %% [markdown]
# No model can say when or where the next large earthquake will come. The chances of the largest
# ones are the least sure, since they extend the sizes of small events up to an assumed maximum. In
# the first days a catalog is incomplete and its magnitudes are revised, so make the forecast again
# as the data improve, and after any large aftershock.

# %% tags=["remove-cell"]
if out is not None:
    forecast.save(out)
    recording.save(out, title="An aftershock forecast")
    if catalog_file is None:
        sequence.catalog.save(f"{out}/catalog.csv")
