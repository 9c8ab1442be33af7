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
extrapolate_to = 1_000_000  # events

# %% tags=["remove-cell"]
from flexetas.studies.parameters import check_parameters

check_parameters(globals())

import json
import math

import matplotlib.pyplot as plt
import pandas as pd

import flexetas as fx
from flexetas.studies.reproduce.tables import read_results, results_file

fx.plots.use_style()
measured = json.loads(results_file("benchmark.json").read_text(encoding="utf-8"))
sizes = pd.DataFrame(measured["sizes"])

# %% [markdown]
# ## Speed and memory
#
# Times are given in **passes**, so that they carry over to other machines. One pass is the time
# that a plain, single-threaded numba loop takes to sum an ETAS kernel over all pairs of the same
# catalog, measured in the same run. For more than 7,001 events it is scaled up from a sample.
#
# `make benchmark` measures the table on two threads; `make benchmark-pages` also puts it on this
# page. Each fit runs in a process of its own with the compiled code loaded; the first fit after installation also spends
# about half a minute compiling. Short tasks give the median of three runs.

# %% tags=["remove-input"]
japan = measured["japan_b"]
print(f"Processor: {measured['processor']}.")
print(f"Japan B has {japan['events']:,} events, and one pass took {japan['pass_seconds']:.2f} s.")

# %% tags=["remove-input"]
rows = pd.DataFrame(measured["rows"])
table = pd.DataFrame(
    {
        "measured": [f"{row.measured:,g} {row.unit}" for row in rows.itertuples()],
        "target": rows["target"],
        "verdict": rows["met"].map({True: "met", False: "missed"}),
    }
)
table.set_axis(rows["work"].str.replace("  ", "… ").rename(None))

# %% [markdown]
# The simulated catalogs follow [the paper's set-up](07_simulation_study.ipynb), run for as long as
# it takes to reach their size. The crowded one has 75 times the background rate instead. It is the
# hard case: every event has thousands of plausible parents, and the iteration needs more steps.
# `auto` makes about twenty fits to choose its ingredients, so on a large catalog it takes many
# times as long as VN-2:1. Passing `ingredients` skips the choice.

# %% tags=["remove-input"] mystnb={"figure": {"caption": "Time and peak memory of a VN-2:1 fit against the number of simulated events. The dashed line is one plain pass over all pairs; an untuned fit needs one at every iteration.", "name": "fig-scaling"}, "image": {"alt": "Two log-log panels. The time of a whole fit grows about in proportion to the number of events, and falls below the time of one pass over all pairs for large catalogs. Memory grows from the floor of the Python process."}}
figure, (time_ax, memory_ax) = plt.subplots(1, 2)
time_ax.loglog(sizes["events"], sizes["seconds"], "o-", label="the whole fit")
time_ax.loglog(sizes["events"], sizes["pass_seconds"], "--", color="0.4", label="one pass")
time_ax.set(xlabel="Events", ylabel="Time (s)")
time_ax.legend()
memory_ax.loglog(sizes["events"], sizes["megabytes"], "o-")
memory_ax.set(xlabel="Events", ylabel="Peak memory (MB)", ylim=(100, 10_000))
plt.show()

# %% tags=["remove-input"]
before, last = sizes.iloc[-2], sizes.iloc[-1]
growth = extrapolate_to / last["events"]
# The last step of the curve, as a power law, but never less than proportional.
steps = (last / before)[["events", "seconds"]].astype(float).map(math.log)
power = max(steps["seconds"] / steps["events"], 1)
print(
    f"An estimate, not a measurement: {extrapolate_to:,} events would take about "
    f"{last['seconds'] * growth**power / 60:.0f} minutes,\nand at most "
    f"{last['megabytes'] * growth / 1000:.0f} GB, if the curves go on as they end."
)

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
# the fit takes shape. An event sees several hundred of them on average, within a fixed
# budget, so the cost per iteration grows with the number of events and not with its square.
#
# **Fewer iterations.** After every two steps the iteration is extrapolated along its own path
# {cite:p}`varadhan2008`. The test for convergence is still that one plain step changes nothing.
#
# **Binned smoothing.** For more than 20,000 events, the kernels of $\mu$ and $\alpha$ are binned by
# place and width, and each width is one blur of the mesh.
#
# **Forecasts at a few times.** An old parent's rate changes slowly. It is computed at eight times
# in a block of days and interpolated; only young parents are computed day by day.
#
# Work is divided by its size alone and summed in a fixed order, so a fit gives the same bits on any
# number of threads. `NUMBA_NUM_THREADS` sets that number. For many fits at once, see
# [reruns and sweeps](../book/reruns.md).
#
# ## What grouping costs in accuracy
#
# `pairs="exact"` sums over every pair, `pairs="grouped"` forces the groups, and the default follows
# the size. The table compares the last two with the first, for VN-2:1 run to a tolerance of
# $10^{-5}$. The targets are 0.01 for a probability and 0.0003 for the partial AUC.
# `flexetas reproduce --only accuracy` writes it.

# %% tags=["remove-input"]
accuracy = read_results("accuracy").table
accuracy["pairs"] = accuracy["pairs"].replace({"auto": "default"})
names = {"probability_change": "largest change in a background probability"}
names["auc_change"] = "change in the partial AUC"
errors = accuracy.rename(columns=names).pivot(
    index=["study", "events"], columns="pairs", values=list(names.values())
)
errors.map(lambda value: "no forecast" if pd.isna(value) else f"{abs(value):.5f}")

# %% [markdown]
# 150,000 events are too many for an exact fit, and there the budget makes the groups coarser.
# So the benchmark checks one step instead: it recomputes 1,000 events' background probabilities
# from all their parents under the fitted model. The iteration can amplify such an error.

# %% tags=["remove-input"]
for name, fit in {"simulated": last, "crowded": measured["crowded"]}.items():
    print(f"{fit['events']:,} {name} events: largest error {fit['probability_error']:.4f}")

# %% [markdown]
# The histogram model is the most sensitive to grouping, since its $g$ has steps. Give it
# `pairs="exact"` when single events' probabilities matter.
