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
# # After a large earthquake
#
# People reach for these models on the day after a large earthquake, and that is where a frozen model fails. It treats every sequence
# as average, every shock as a point, and itself as certain. Can a model learn what *this* sequence is like while it unfolds, and
# say how much it does not know yet?
#
# You need [the E step](02_etas.ipynb) and [α](04_productivity.ipynb). You will be able to derive the update that `auto` applies after
# its training, and to say how far its ranges can be trusted. You can also [run this chapter](../book/running.md), or go straight to
# [the command](../book/after-an-earthquake.md) that applies it.

# %% tags=["parameters"]
shock = "official20110311054624120_30"  # the ComCat id of a shock of the benchmark: Tōhoku
factor = 4  # planted: the simulated sequence has this many times the usual aftershocks
runs = 500
seed = 0

# %% tags=["hide-input"]
from flexetas.studies.parameters import check_parameters, print_caveats

check_parameters(globals())
print_caveats()

import warnings
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import display
from scipy import stats

import flexetas as fx
from flexetas import plots
from flexetas.parts.ruptures import RuptureLaw
from flexetas.process import patches
from flexetas.studies.reproduce import aftershock_scores, rupture_prior, sequences
from flexetas.studies.reproduce.tables import read_results

plots.use_style()
warnings.filterwarnings("ignore", ".*(completeness|types are mixed|branching)", fx.FlexetasWarning)
DAY = np.timedelta64(1, "D")
priors = read_results("rupture_prior").table.set_index(["years", "number"])
windows, scores = read_results("aftershock_windows").table, read_results("aftershock_scores").table
scores = scores.set_index("model")

# %% [markdown]
# ## The failure
#
# We fit `auto` to the years before a great shock, and ask for the week that starts one day after it. The same fit is used twice:
# frozen, as `learning=False` gives it, and learning. The learning one gets a prior that has not seen this shock's years.

# %%
world = sequences.world_catalog()
chosen = sequences.benchmark_shocks(world).set_index("id").loc[shock]
catalog, time = world.select(region=sequences.box_of(chosen)), np.datetime64(chosen["time"], "us")
fitted = fx.fit(catalog.select(end=time.astype("datetime64[D]")))

first_year = 2009 + (chosen["time"].year - 2009) // 3 * 3
unseen = rupture_prior.law_of(priors.loc[f"not {first_year}-{first_year + 2}"])
models = {"Frozen": replace(fitted, ruptures=None), "Learning": replace(fitted, ruptures=unseen)}
week = time + DAY, time + 8 * DAY
futures = {
    name: fx.continuations(model, catalog, *week, runs=runs, seed=seed)
    for name, model in models.items()
}
print(
    f"M {chosen['magnitude']}, {chosen['time']:%Y-%m-%d}: {len(catalog.between(*week))} events came."
)
for name, each in futures.items():
    low, high = each.quantiles([0.05, 0.95])
    print(f"{name}: 90% range {low} to {high}")

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The count of events from one day after the shock, against the fans of the frozen and the learning model.", "name": "fig-large-fans"}, "image": {"alt": "Two plots of a rising count, each with a forecast fan: a narrow one for the frozen model and a wide one for the learning model."}}
figure, axes = plt.subplots(1, 2, figsize=(7.2, 3), sharey=True)
for ax, (name, each) in zip(axes, futures.items(), strict=True):
    plots.continuation_fan(each, catalog, ax=ax).set_title(name)
axes[1].get_legend().remove()
axes[1].set_ylabel("")
axes[0].set_ylim(
    0, 1.05 * max(futures["Learning"].quantiles(0.95).item(), len(catalog.between(*week)))
)
plt.show()

# %% [markdown]
# ## One factor, learnt
#
# Let a source of events have the rate $\xi\, \lambda_0(t)$. We know $\lambda_0$, say Omori's law for an average shock of this size. The factor $\xi$ is
# unknown: it has mean 1 and variance $\nu$, and we give it a gamma law. By time $t$ the source has made $n$ events, where
# $e = \int_0^t \lambda_0$ were expected. Their likelihood is proportional to $\xi^n e^{-\xi e}$, so the law stays a gamma law, with
#
# $$
# \text{mean}\ \frac{1/\nu + n}{1/\nu + e},
# \quad
# \frac{\text{variance}}{\text{mean}^2} = \frac{1}{1/\nu + n}.
# $$ (eq-gamma-update)
#
# This is the paper's $\alpha$, offspring over expected offspring, with a pseudo-count $n_0 = 1/\nu$. The only news is that we compute it
# anew as time goes on. Here it is for a simulated M 7 with a planted factor.

# %%
law, ages = RuptureLaw(), np.geomspace(1e-3, 30, 400)
e = 10**law.productivity * law.until(ages)
n = np.cumsum(np.random.default_rng(seed).poisson(factor * np.diff(e, prepend=0)))
belief = stats.gamma(1 / law.variance + n, scale=1 / (1 / law.variance + e))
print(f"After {n[-1]} events: {belief.mean()[-1]:.1f} ± {belief.std()[-1]:.1f}")

# %% tags=["hide-input"] mystnb={"figure": {"caption": "What is known of a planted factor, against the age of the sequence.", "name": "fig-large-factor"}, "image": {"alt": "A stepped line with a narrowing band moves from 1 toward a dashed line at the planted factor."}}
figure, ax = plt.subplots(figsize=(5.2, 2.8))
ax.fill_between(ages, *belief.interval(0.9), alpha=0.25, lw=0, label="90% interval")
ax.plot(ages, belief.mean(), label="mean")
ax.axhline(factor, color="k", ls="--", lw=1, label="planted")
ax.set(xscale="log", xlabel="Age (days)", ylabel="Factor ξ", ylim=(0, None))
ax.legend()
plt.show()

# %% [markdown]
# Over many sequences the band holds the truth nine times in ten. One whose count is off by chance, as with the default seed, can miss
# it for long, since the band keeps narrowing. For real sequences that narrowing would be a mistake. Some fade faster than the usual law and some slower, so the
# first hours say less about next month than their count suggests. We therefore let $\ln \xi$ **drift**: in a time $\Delta$ it keeps a
# share $\rho = e^{-\Delta / \text{memory}}$ of its distance from the prior, and its variance returns to the prior's:
#
# $$
# \nu_{\text{later}} = \rho^2\, \nu_{\text{now}} + (1 - \rho^2)\, \nu_{\text{prior}}.
# $$
#
# For a large shock the clock is the logarithm of its age. The drift sets a floor under the width of a forecast, however many events
# have been seen. It also stands in for an uncertain $p$.
#
# ## Many factors, one E step
#
# Every source in $\lambda$ gets such a factor:
#
# $$
# \begin{aligned}
# \lambda = D(t) \Big[\, & \xi_\mu(x, y)\, \mu(x, y) \\
# & + \textstyle\sum_j \xi_\alpha(x_j, y_j)\, \alpha_j \kappa_j\, g_j \\
# & + \textstyle\sum_s \xi_s\, \lambda_s(t - t_s)\, f_s(x, y) \Big].
# \end{aligned}
# $$
#
# The sum over $j$ holds the ordinary parents, and that over $s$ the *ruptures*: shocks from M 6, and at least a unit above the
# threshold. The limit falls as low as M 5 for a shock that is larger than any in training, or three units above the threshold.
# $\lambda_s$ is Omori's law for an average shock of its size. We never see which source made an event. So each new event is shared out as in the E
# step, in proportion to the terms of $\lambda$, and the shares are the $n$ of {eq}`eq-gamma-update`. An event is counted once in all,
# which keeps two factors from both rising on one burst.
#
# $\xi_\mu$ and $\xi_\alpha$ follow the slow changes of ordinary years. Each is the mean of one factor for the whole region and one
# interpolated from a coarse mesh. Their settings are the same everywhere, and were chosen on years outside the forecast periods of
# [the contest](11_beyond.ipynb), which shows what they gain.

# %% tags=["hide-input"]
print(f"Mesh: about {patches.NODES_A_SIDE} nodes a side.")
for name, (variance, memory) in {"Region": patches.REGIONAL, "Node": patches.LOCAL}.items():
    print(f"{name}: prior variance {variance:g}, memory {memory:g} days.")
print(f"A parent follows its factor for {patches.YOUTH:g} days.")

# %% [markdown]
# A forecast draws every factor anew for each simulated future, so its range holds both chance and what is not yet known. One bound is
# imposed: the factor on *future* events is capped so that a simulated cascade dies out.
#
# ## Where the rupture lies
#
# A great rupture is hundreds of kilometres long, and the epicentre is often at one end. The footprint $f_s$ starts as a guess $f^0_s$: it
# falls off as $e^{-r/L}$, and leans toward places where $\mu$ is high. The guess counts as $n_0$ events, and each aftershock adds a small
# kernel $G_i$, weighted by its share $p_{is}$:
#
# $$
# f_s = \frac{n_0\, f^0_s + \sum_i p_{is}\, G_i}{n_0 + \sum_i p_{is}}.
# $$
#
# It is {eq}`eq-gamma-update` again, place by place, and it drifts too: an aftershock counts for less as the sequence ages.
# {cite:t}`helmstetter2006` smooth early aftershocks in a like way.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Forecasts of the next 24 hours, made a minute and a day after the shock. Circles are the events that then came.", "name": "fig-large-footprint"}, "image": {"alt": "Two maps of the forecast rate: a round patch about the epicentre, and a long one that follows the aftershocks."}}
figure, axes = plots.map_panels(catalog.region, 2)
for ax, (name, age) in zip(
    axes, {"a minute": np.timedelta64(1, "m"), "a day": DAY}.items(), strict=True
):
    forecast = models["Learning"].forecast(catalog, time + age, time + age + DAY)
    plots.forecast_map(forecast, time + age, catalog, ax=ax).set_title(f"After {name}")
    ax.collections[-1].set(linewidth=0.25, alpha=0.5)
plots.share_scale(axes)
plt.show()

# %% [markdown]
# ## What the world's shocks are like
#
# A region's training years seldom hold a great shock, so the priors come from the world's. They maximise the likelihood of this very
# filter over the first weeks after each isolated shock of M 7 or more in ComCat, from 2004 to 2017.
#
# One of them matters most on the first day. A network misses small events in the wake of a large one {cite:p}`page2016`, so the catalog
# holds only a share $D(t)$, which rises from 0 to 1 by an age that grows with the magnitude. Without it, a deaf network would pass for a
# quiet fault. Forecasts count the events that the catalog will hold. Only small ones are missed, so the chance of a large one is untouched.

# %% tags=["hide-input"]
magnitudes = np.array([6.0, 7.0, 8.0, 9.0])
rows = {
    "Direct aftershocks, days 1 to 8": law.count(magnitudes, 0, 4.5)
    * (law.until(8) - law.until(1)),
    "Hours until M 4.5 is complete": 24 * law.blind_days(magnitudes - 4.5),
    "L, in km": law.length(magnitudes),
}
pd.DataFrame(rows, [f"M {m:g}" for m in magnitudes]).T.map(
    lambda value: f"{float(f'{value:.2g}'):g}"
)

# %% [markdown]
# The table is for shallow shocks and events of M 4.5 and more; the M 6 column rests on shocks inside those sequences. The estimates behind it follow, with
# standard errors that take whole sequences as the units.

# %% tags=["hide-input", "hide-output"]
meanings = {
    "productivity": "log₁₀ of an M 7's direct aftershocks a day, at the age of one day",
    "productivity_slope": "its growth per unit of magnitude",
    "depth_slope": "its growth with log₁₀ of the depth, below 30 km",
    "decay": "Omori's p",
    "variance": "the prior ν",
    "memory": "the memory of ξ, in ln of the age",
    "blind": "log₁₀ of the days until M 4.5 is complete after an M 7",
    "blind_slope": "its growth per unit of magnitude",
    "blind_power": "the power of the age by which D rises",
    "size": "log₁₀ of an M 7's L, in km",
    "size_slope": "its growth per unit of magnitude",
    "leaning": "the power of μ in the first guess of the footprint",
    "prior_events": "n₀ of the footprint",
    "width": "a factor on the width of the kernels G",
    "fading": "the power of the age by which an aftershock's weight falls",
    "b_value": "b of aftershocks from M 4.5",
}
table = priors.loc["all"].rename(columns={"standard_error": "error"}).round(2)
with pd.option_context("display.max_colwidth", None):
    display(table.assign(meaning=pd.Series(meanings)).rename_axis(None))

# %% [markdown]
# ## The benchmark
#
# The test is every shock of M 7 or more, down to 70 km, from March 2009 to 2017, that had nothing as large within 500 km in the 60 days before
# and has 200 earlier events in its box. `auto` is fitted up to the midnight before. It forecasts the box's events of M 4.5 and more for three
# windows, each from the events before the window: 1 hour to 1 day, 1 to 8 days, and 8 to 38 days. There are three scores.
#
# - **Coverage** is the share of windows whose count lay in the 90% range.
# - **CRPS**, the continuous ranked probability score, is $E|X - y| - \frac12 E|X - X'|$, for forecasts $X, X'$ and the outcome $y$ of $\ln(1 + \text{count})$. Lower is better, and a
#   range that is too wide is punished.
# - **Map** is the mean logarithm of the forecast's share in each event's 0.1° cell, for windows with five events or more.
#
# The baseline is our version of the recipe of {cite:t}`reasenberg1989`, with the generic values of {cite:t}`page2016`, updated on the aftershocks
# above the completeness of their time. Its widened form multiplies the mean by a log-normal factor. These are not forecasts that the USGS issued.
#
# The prior that forecasts a shock is estimated without that shock's three years. But the *form* of the model was designed with these same
# sequences in view, so expect slightly worse scores on new ones. Intervals are 95%, from resampling whole sequences, and
# `flexetas reproduce --only aftershocks` regenerates all of it.


# %% tags=["hide-input"]
def interval(score, style):
    """A column of means with their intervals, as text."""
    columns = scores[[score, f"{score}_low", f"{score}_high"]].dropna()
    return columns.apply(
        lambda row: "{} ({} to {})".format(*(format(v, style) for v in row)), axis=1
    )


rivals = ["auto", "frozen", "generic", "Reasenberg-Jones", "Reasenberg-Jones, widened"]
print(f"{windows['id'].nunique()} shocks, {(windows['model'] == 'auto').sum()} windows.")
columns = {"Coverage": interval("coverage", ".0%"), "CRPS": interval("crps", ".2f")}
pd.DataFrame(columns | {"Map": interval("map", ".2f")}).loc[rivals].fillna("").rename_axis(None)

# %% [markdown]
# `generic` is the [fallback](../book/after-an-earthquake.md) for regions with few events: the world's triggering, with the same learning.
# Sequences differ far more than models do, so paired differences say more than the intervals above. The first four rows each take one thing
# away from `auto`. A higher CRPS or a lower map score is worse.

# %% tags=["hide-input"]
columns = {"CRPS less auto's": interval("crps_less_auto", "+.3f")}
columns["Map less auto's"] = interval("map_less_auto", "+.2f")
order = ["no missed events", "fixed productivity", "no drift", "fixed footprint", *rivals[1:]]
pd.DataFrame(columns).loc[order].fillna("").rename_axis(None)

# %% tags=["hide-input"]
names = dict(zip(aftershock_scores.WINDOWS, ["1 h to 1 d", "1 to 8 d", "8 to 38 d"], strict=True))
auto = scores.loc["auto"]
print(f"From M {aftershock_scores.GREAT}, coverage is {interval('coverage_great', '.0%')['auto']}.")
print(
    f"The chances of an M 6 sum to {auto['large_forecast']:.0f}, and {auto['large_seen']:.0f} windows had one."
)
by_window = scores.loc[rivals, [f"crps_{window}" for window in names]].round(2)
by_window.set_axis(list(names.values()), axis=1).rename_axis(index=None, columns="CRPS")

# %% [markdown]
# The lead over the baseline comes from the first day and from the late window. For days 1 to 8 `auto` is no better than the recipe of 1989.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Each window's count against the forecast median. Bars are the 90% ranges, and orange ones missed.", "name": "fig-large-benchmark"}, "image": {"alt": "Two scatter plots on log axes. The frozen model's bars often miss the diagonal; the learning model's mostly cross it."}}
figure, axes = plt.subplots(1, 2, figsize=(7.2, 3.6), sharex=True, sharey=True)
for ax, name, title in zip(axes, ["frozen", "auto"], models, strict=True):
    for held, rows in windows[windows["model"] == name].groupby("coverage"):
        colour = plots.COLOURS[0 if held else 1]
        ax.hlines(
            1 + rows["seen"], 1 + rows["low"], 1 + rows["high"], color=colour, lw=0.6, alpha=0.6
        )
        ax.plot(1 + rows["median"], 1 + rows["seen"], "o", ms=2.5, color=colour)
    ax.plot([1, 2000], [1, 2000], "k", lw=0.7)
    ax.set(xscale="log", yscale="log", xlabel="1 + events forecast", title=title)
axes[0].set_ylabel("1 + events seen")
plt.show()

# %% [markdown]
# ## Where it fails
#
# These are the five worst windows, with the largest event that came in each.

# %% tags=["hide-input"]
worst = []
for row in windows[windows["model"] == "auto"].nlargest(5, "crps").itertuples():
    main = world.table.set_index("id").loc[row.id]
    period = aftershock_scores.period_of(np.datetime64(main["time"], "us"), row.window)
    came = world.between(*period).select(region=sequences.box_of(main))
    ranges = f"{row.low:.0f} to {row.high:.0f}"
    largest = f"{came.magnitude.max():.1f}" if len(came) else ""
    worst.append(
        [
            f"{main['time']:%Y-%m-%d}, M {row.magnitude}",
            names[row.window],
            ranges,
            row.seen,
            largest,
        ]
    )
pd.DataFrame(worst, columns=["Shock", "Window", "Range", "Seen", "Largest"]).set_index(
    "Shock"
).rename_axis(None)

# %% [markdown]
# The worst of all is the M 7.3 two days before Tōhoku. Nothing in the model tells a foreshock from a mainshock: a larger shock is only a rare
# draw from the law of magnitudes, and when it comes, the range is far too low. Three other limits hold.
#
# - The priors describe ComCat's M 4.5 and more, mostly in subduction zones. They are carried to lower thresholds with $b = 1$. A dense local
#   network misses less than they assume, and the first forecasts can then run high.
# - The benchmark uses revised catalogs. On the day itself more events are missing, and magnitudes are less sure.
# - Once there is a rupture, magnitudes from 4.5 up take the world's aftershock b-value, up to one unit above the shock and at most 9.5. The
#   chance of a larger shock rests on both, and the benchmark has too few of them to test it.
#
# ## Exercises
#
# :::{admonition} Exercise 1
# :class: exercise
#
# A shock of which 10 aftershocks were expected in its first day has had none. With $\nu = 1$ and no drift, what is the chance of none on the
# next days either, when 10 more would be expected? What does a frozen model say?
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
#
# The factor is now exponential with rate 11, so the chance is $E[e^{-10 \xi}] = 11 / 21$. The frozen model says $e^{-10}$, one in 22,000.
# :::
#
# :::{admonition} Exercise 2
# :class: exercise
#
# Suppose that a burst of $n$ events, where $e$ were expected, were credited in full to each of two factors that multiply. What goes wrong?
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
#
# Each factor rises to about $n / e$, so the rate rises by $(n / e)^2$. Adding the sources, and sharing each event between them, gives $n / e$ once.
# :::
#
# ## Further reading
#
# {cite:t}`reasenberg1989` introduced the updating of a generic aftershock model on the sequence at hand. {cite:t}`page2016` add the spread between
# sequences and the missed events, for regions around the world.
