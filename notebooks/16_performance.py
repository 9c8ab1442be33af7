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
# # Performance
#
# Every event may have been triggered by every earlier one, so a plain fit costs the square of the
# catalog's size, at each of dozens of iterations. flexetas avoids the square. This page says what a
# fit costs, how, and what the saving does to the result.

# %% tags=["parameters", "remove-cell"]
measurements = None  # a file of your own measurements, instead of the book's
extrapolate_to = None  # a number of events, to estimate the cost of a fit of that size

# %% tags=["remove-cell"]
import json
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import flexetas as fx
from flexetas import book

book.start("performance", globals(), extrapolate_to=book.number(0, whole=True))
fx.plots.use_style()
measured = json.loads(Path(measurements or book.results_file("benchmark.json")).read_bytes())
catalogs = {
    "Japan B": ["japan_b", "japan_b_etas", "japan_b_auto"],
    "San Jacinto, whole": ["san_jacinto"],
    "southern California": ["southern_california"],
    "simulated": ["sizes", "auto_sizes", "million"],
    "simulated, crowded": ["crowded"],
}
fits = pd.concat(
    pd.json_normalize(measured[case]).assign(catalog=catalog)
    for catalog, cases in catalogs.items()
    for case in cases
    if case in measured
)


def rounded(value):
    return f"{float(f'{value:.2g}'):,g}"


# %% [markdown]
# ## Fits
#
# Each fit ran on two threads, in a process of its own, with the compiled code loaded. Memory is the
# peak of the whole process. `auto`'s time includes the choice of its ingredients, which passing
# `ingredients` skips.

# %% tags=["remove-input"]
print(f"Processor: {measured['processor']}.")
for fit in fits[~fits["converged"]].itertuples():
    print(f"{fit.model} did not converge on {fit.events:,} events ({fit.catalog}).")
if extrapolate_to is not None:
    for model, sizes in fits[fits["catalog"] == "simulated"].groupby("model"):
        nearest = sizes.iloc[abs(np.log(sizes["events"] / extrapolate_to)).argmin()]
        seconds, megabytes = nearest[["seconds", "megabytes"]] * extrapolate_to / nearest["events"]
        print(
            f"An estimate, in proportion to the nearest measurement: {model} takes "
            f"{rounded(seconds)} s and {rounded(megabytes / 1000)} GB for {extrapolate_to:,} events."
        )

# %% tags=["remove-input"]
names = fits[["catalog", "model"]].assign(events=fits["events"].map("{:,}".format))
costs = {
    "seconds": fits["seconds"],
    "memory (GB)": fits["megabytes"] / 1000,
}
pd.DataFrame(costs).map(rounded).set_axis(pd.MultiIndex.from_frame(names))

# %% [markdown]
# The simulated catalogs follow [the paper's set-up](09_simulation_study.ipynb), run for as long as
# it takes to reach their size. The crowded one has 75 times the background rate instead, so that
# every event has thousands of plausible parents.

# %% tags=["remove-input"] mystnb={"figure": {"caption": "Time and peak memory of a whole fit against the number of simulated events. Each point is a measurement.", "name": "fig-scaling"}, "image": {"alt": "Two log-log panels. Time grows about in proportion to the number of events. Memory grows from the floor of the Python process."}}
figure, (time_ax, memory_ax) = plt.subplots(1, 2, sharex=True)
for model, sizes in fits[fits["catalog"] == "simulated"].groupby("model"):
    style = {"marker": "o" if model == "auto" else "s", "label": model}
    time_ax.loglog(sizes["events"], sizes["seconds"], **style)
    memory_ax.loglog(sizes["events"], sizes["megabytes"] / 1000, **style)
time_ax.set(xlabel="Events", ylabel="Time (s)")
time_ax.legend()
memory_ax.set(xlabel="Events", ylabel="Peak memory (GB)", ylim=(0.1, 20))
for ax in (time_ax, memory_ax):
    ax.yaxis.set_major_formatter("{x:,g}")
plt.show()

# %% [markdown]
# A fit that would need more memory than is free is refused before it starts, as is one past the
# [limit on events](../book/limits.md). The command line shows a fit's progress, and so does `fit`
# above 30,000 events or with `progress=True`.
#
# ## Other work
#
# The first use after installation compiles code for your processor, and says so. The code is kept,
# and the other rows leave that wait out.

# %% tags=["remove-input"]
tasks = {
    "Compiling, in a first fit of auto to Chile A": ("first_fit", "seconds"),
    "That fit from then on": ("first_fit", "warm_seconds"),
    "A year of start-of-day forecasts, Japan B, scored": ("forecasts", "start-of-day"),
    "A year of expected forecasts, Japan B, scored": ("forecasts", "expected"),
    "Comparing two of those": ("forecasts", "compare"),
    "A day's expected forecast of Chile, in 0.1° cells": ("fine_grid", "coarse_seconds"),
    "The same in 0.02° cells": ("fine_grid", "seconds"),
    "Southern California: the likelihood of six more years": ("southern_california", "likelihood"),
    "The forecast for the last day of those": ("southern_california", "forecast"),
    "Five years of daily forecasts of Japan, learning": ("five_years", "seconds"),
    "diagnose, on 2,000 events of San Jacinto": ("diagnose", "small_seconds"),
    "The same on 20,000 events": ("diagnose", "seconds"),
    "The aftershock report for Tōhoku, whole command": ("aftershocks", "seconds"),
}
times = pd.Series(
    {task: measured[case][key] for task, (case, key) in tasks.items() if case in measured}
)
pd.DataFrame({"seconds": times}).map(rounded)

# %% tags=["remove-input"]
speedup, reading = measured["threads"]["speedup"], measured["csv"]["ratio"]
print(f"Two threads fit VN-2:1 to Japan B {speedup:.1f} times as fast as one.")
growth = ", ".join(f"{work} {ratio:.0f} times" for work, ratio in measured["growth"].items())
print(f"From 20,000 to 200,000 simulated events since training, auto's costs grow: {growth}.")
print(f"Reading a million rows of CSV takes {reading:.1f} times as long as pandas.read_csv does.")

# %% [markdown]
# ## How it works
#
# **One table for g.** Every model keeps $g$ as a table over log distance and log lag. A pair's
# place in that table never changes, so it is worked out once and stored in eight bytes. An
# iteration then needs no logarithm and no power.
#
# **Far parents in groups.** The tails of $g$ are too heavy to cut off, but they are smooth. Above
# 1,500 events, each event sees its distant parents as groups. A group can be halved in space or in
# time, whichever matters, and is halved until its effect on $\lambda$ is known well enough. It then
# stands where $g$ equals its mean over the members, to second order. The groups are drawn again as
# the fit takes shape. An event sees a few hundred of them on average, within a fixed
# budget, so the cost per iteration grows with the number of events and not with its square.
#
# **Fewer iterations.** After every two steps the iteration is extrapolated along its own path
# {cite:p}`varadhan2008`. Above 30,000 events, the last steps are instead blended so that their
# changes cancel as far as they can, and the paper's models start from a typical ETAS model. The
# test for convergence is still that one plain step changes nothing.
#
# **A sketch for `auto`'s choice.** Choosing ingredients takes about twenty fits. Above 3,000 events
# they use coarser groups. Above 20,000 they explain a random 20,000 of the events, the same ones
# every time, with all events as parents; the gains in `estimates` are then those of that sample.
# The drift and the detection are first settled on the sketch too. The chosen model then starts from
# the sketch's plain fit, and is fitted to every event, with the usual groups.
#
# **Binned smoothing.** For more than 20,000 events, the kernels of $\mu$ and $\alpha$ are binned by
# place and width, and each width is one blur of the mesh.
#
# **Forecasts at a few times.** An old parent's rate changes slowly. It is computed at eight times
# in a block of days and interpolated; only young parents are computed day by day.
#
# **Learning for a few parents at a time.** An event has a productivity of its own only while its rate
# is above a thousandth of the background's. The frozen model's sum, in groups, covers all others.
#
# Work is divided by its size alone and summed in a fixed order, so a fit gives the same bits on any
# number of threads. `NUMBA_NUM_THREADS` sets that number. For many fits at once, see
# [sweeps](../book/reruns.md#sweep-a-setting).
#
# ## What grouping costs in accuracy
#
# `pairs="exact"` sums over every pair, `pairs="grouped"` forces the groups, and the default follows
# the size. The table compares the last two with the first, for VN-2:1 run to a tolerance of
# $10^{-5}$. San Jacinto's events here are the whole catalog's, its year of history included.

# %% tags=["remove-input"]
accuracy = book.read_results("accuracy").table
accuracy["pairs"] = accuracy["pairs"].replace({"auto": "default"})
names = {"probability_change": "largest change in a background probability"}
names["auc_change"] = "change in the partial AUC"
errors = accuracy.rename(columns=names).pivot(
    index=["study", "events"], columns="pairs", values=list(names.values())
)
errors.map(lambda value: "no forecast" if pd.isna(value) else f"{abs(value):.5f}")

# %% [markdown]
# The largest catalogs are too large for an exact fit, and there the budget makes the groups coarser.
# So one step is checked instead: 1,000 events' background probabilities are computed again from all
# their parents, under the fitted model. The iteration can amplify such an error. Past 200,000 events
# a fit ends with one finer E step, which these figures include.

# %% tags=["remove-input"]
for fit in fits[fits["events"] > 100_000].itertuples():
    case = f"{fit.model}, {fit.events:,} events ({fit.catalog})"
    print(f"{case}: largest error {fit.probability_error:.4f}")

# %% [markdown]
# The histogram model is the most sensitive to grouping, since its $g$ has steps. Give it
# `pairs="exact"` when single events' probabilities matter.
