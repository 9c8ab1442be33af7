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
# # Productivity that varies over space
#
# So far the number of an event's offspring has depended on its magnitude alone. But rock differs from place
# to place in temperature, in stress and in how broken it is. Do earthquakes of the same size have more
# aftershocks in some places than in others, and can a catalog tell us where?

# %% tags=["parameters"]
contrast = 3  # the planted productivity in the east, over that in the west
days = 3000  # the length of the simulated catalogs
study = "chile-a"  # the real catalog that is mapped
validated = ["chile-a", "chile-b", "chile-c", "japan-a"]  # for held-out tests
seed = 0

# %% tags=["hide-input"]
from flexetas.studies.parameters import check_parameters, print_caveats

check_parameters(globals())
print_caveats()

import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import flexetas as fx
from flexetas import plots

plots.use_style()
# The chapters on Chile and Japan discuss these catalogs' completeness and mixed magnitudes.
warnings.filterwarnings("ignore", ".*(completeness|types are mixed)", fx.FlexetasWarning)
START, DAY = np.datetime64("2000-01-01"), np.timedelta64(1, "D")

# %% [markdown]
# ## Two earthquakes of nearly one size
#
# {cite:t}`kwon` motivate the question with two events from [the year in South America](01_self_exciting.ipynb).
# The M 7.8 of April 2016, on the coast of Ecuador, set off a long sequence. The M 7.6 of November 2015, near
# the border of Peru and Brazil, was followed by a twin within minutes and then by very little.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Events of magnitude 5 or more within 2\u00b0 of two large earthquakes, from 5 days before to 40 days after. The November twins share one stem.", "name": "fig-two-earthquakes"}, "image": {"alt": "Two stem plots of magnitude against time. The deep November event has very few followers, and the shallow April event has many."}}
year = fx.studies.south_america_catalog()
figure, axes = plt.subplots(1, 2, figsize=(7.2, 2.6), sharex=True, sharey=True)
for ax, day in zip(axes, np.array(["2015-11-24", "2016-04-16"], "datetime64[D]"), strict=True):
    main = np.argmax(year.magnitude * (year.time.astype("datetime64[D]") == day))
    lag = (year.time - year.time[main]) / DAY
    away = np.hypot(year.longitude - year.longitude[main], year.latitude - year.latitude[main])
    near = (away < 2) & (lag > -5) & (lag < 40)
    ax.stem(lag[near], year.magnitude[near], bottom=4.8, basefmt=" ")[1].set_linewidth(0.7)
    title = f"M {year.magnitude[main]:.1f} on {day}, {year.depth[main]:.0f} km deep"
    ax.set(title=title, xlabel="Days after it", xlim=(-5, 40), ylim=(4.8, 8))
    print(f"{title}: {(near & (lag > 0)).sum()} later events")
axes[0].set_ylabel("Magnitude")
plt.show()

# %% [markdown]
# A fifth of a unit of magnitude hardly explains the difference in {numref}`fig-two-earthquakes`. But look at the depths. The
# November event was about 600 km down in the sunken slab, and deep earthquakes usually have few aftershocks.
# The pair shows that magnitude is not everything. It does not show that productivity varies *along the map*
# among shallow events, and the paper's studies keep only those within 100 km of the surface. That case has to
# be made from the catalogs themselves.
#
# ## The model
#
# Multiply the productivity by a factor $\alpha$ that depends on where the *parent* is:
#
# $$
# \lambda(x, y, t) = \mu(x, y) + \sum_{t_j < t} \alpha(x_j, y_j)\, \kappa(m_j)\, g(x - x_j, y - y_j, t - t_j).
# $$ (eq-varying)
#
# Where $\alpha = 2$, an event has twice the offspring that is usual for its magnitude. For other ways to let
# productivity vary, see {cite:t}`ogata2004` and {cite:t}`schoenberg2022`.
#
# The E step needs only the new factor: $p_{ij} = \alpha_j\, \kappa_j\, g_{ij} / \lambda_i$. For the M step, note that
# if all its offspring are seen, event $j$ adds
#
# $$
# n_j \ln (\alpha_j \kappa_j) - \alpha_j \kappa_j
# $$
#
# to the $Q$ of {eq}`eq-q`. This is the log-likelihood of a Poisson count $n_j$ with the mean $\alpha_j \kappa_j$. To
# estimate $\alpha$ at a point, treat it as constant nearby, and weight each event by a kernel
# $G_j = G_{h_j}(x - x_j, y - y_j)$. The derivative of the weighted sum is $\sum_j G_j\, (n_j / \alpha - \kappa_j)$, and it
# vanishes at $\sum_j n_j G_j / \sum_j \kappa_j G_j$: the offspring that the events near here had, over the offspring
# that their magnitudes would lead us to expect.
#
# Doubling $\alpha$ and halving $\kappa$ would leave $\lambda$ as it was, so we must fix a scale. The paper divides by
# the same ratio for the whole region:
#
# $$
# \alpha(x, y) = \frac{1}{A^*}\, \frac{\sum_{j < N} n_j\, G_j}{\sum_{j < N} \kappa(m_j)\, G_j},
# \qquad A^* = \frac{\sum_{j < N} n_j}{\sum_{j < N} \kappa(m_j)}.
# $$ (eq-alpha)
#
# So $\alpha = 1$ means *typical of this catalog's events*. The bandwidths $h_j$ adapt as those of $\mu$ do, and the other
# steps of [kernel MISD](03_misd.ipynb) stay as they were. No edge correction is needed, since a kernel that
# leaks over the border does so in the numerator and the denominator alike.
#
# ## On simulated truth
#
# We plant two levels of $\alpha$, with a step between the western and the eastern half of a square. The letter
# **V** in the model's name lets $\alpha$ **v**ary.

# %%
truth = fx.studies.planted_model(contrast=contrast)
catalog = truth.simulate(START, START + days * DAY, seed=seed)
varying, constant = fx.fit(catalog, "VS-1:1"), fx.fit(catalog, "CS-1:1")

# The estimate's scale is that of a typical event, and most events are in the east.
typical = truth.relative_productivity(catalog.longitude, catalog.latitude).mean()
print(f"{len(catalog):,} events, {np.mean(catalog.longitude > 3):.0%} in the east")

# %% [markdown]
# Here is {eq}`eq-alpha` in NumPy, with one fixed bandwidth. We feed it the $n_j$ of the fit with a *constant*
# $\alpha$, so it is just the first step away from that model.


# %%
def alpha_at(x, y, model, h=0.5):
    events = model.events[:-1]
    n = events["offspring"].to_numpy()
    kappa = model.magnitude_productivity(events["magnitude"])
    dx = x[..., None] - events["longitude"].to_numpy()
    dy = y[..., None] - events["latitude"].to_numpy()
    G = np.exp(-(dx**2 + dy**2) / (2 * h**2))
    return (G @ n) / (G @ kappa) / (n.sum() / kappa.sum())


x, y = np.meshgrid(np.linspace(0.05, 5.95, 60), np.linspace(0.25, 5.75, 12))
alphas = {
    "Truth": truth.relative_productivity(x, y) / typical,
    "One step, in NumPy": alpha_at(x, y, constant),
    "VS-1:1": varying.relative_productivity(x, y),
}
means = [(alpha[x < 2].mean(), alpha[x > 4].mean()) for alpha in alphas.values()]
table = pd.DataFrame(means, list(alphas), ["west", "east"])
table.assign(ratio=table["east"] / table["west"]).round(2)

# %% tags=["hide-input"] mystnb={"figure": {"caption": "\u03b1 from west to east, averaged from south to north.", "name": "fig-alpha-profile"}, "image": {"alt": "A step from a low to a high level at the middle, and two smooth curves that rise across it."}}
figure, ax = plt.subplots(figsize=(6, 2.8))
styles = {"color": "black", "lw": 1}, {"ls": "--"}, {}
for (name, alpha), style in zip(alphas.items(), styles, strict=True):
    ax.plot(x[0], alpha.mean(axis=0), label=name, **style)
ax.set(xlabel="x (degrees)", ylabel="Relative productivity α", ylim=0)
ax.legend()
plt.show()

# %% [markdown]
# One step already finds the pattern of {numref}`fig-alpha-profile`, and iterating deepens it. Once the west is
# believed less productive, fewer of its events are counted as offspring, which lowers its $\alpha$ again. The kernel
# smears the step over about a bandwidth on each side.
#
# That feedback amplifies noise too. Before we read a map of $\alpha$, we should see what the same fit makes of a
# catalog in which $\alpha$ is 1 everywhere.

# %%
even = fx.studies.planted_model().simulate(START, START + days * DAY, seed=seed)
by_chance = fx.fit(even, "VS-1:1")
low, high = np.quantile(by_chance.relative_productivity(x, y), [0.05, 0.95])
print(f"Nine tenths of the map lie between {low:.1f} and {high:.1f}.")

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The planted \u03b1, its estimate, and the estimate from a catalog with nothing planted.", "name": "fig-alpha-planted"}, "image": {"alt": "Three square maps. The first is blue on the left and pale red on the right. The second is a blotchy copy of it. The third has weaker blotches of both colours."}}
figure, axes = plots.map_panels(truth.region, 3, geography=False)
plots.field_map(
    truth.region,
    lambda x, y: truth.relative_productivity(x, y) / typical,
    label="Relative productivity α",
    scale="ratio",
    ax=axes[0],
).set_title("Planted")
plots.relative_productivity_map(varying, ax=axes[1]).set_title("Estimated")
plots.relative_productivity_map(by_chance, ax=axes[2]).set_title("Nothing planted")
plots.share_scale(axes, limits=(0.2, 5))
plt.show()

# %% [markdown]
# The blotches in the last panel of {numref}`fig-alpha-planted` are pure chance. A single blotch in a real map proves
# nothing, and `fx.uncertainty` repeats this experiment many times to say where $\alpha$ differs from 1 by more.
#
# ## On real data
#
# We fit both models to central Chile from 2001 to 2005.

# %%
setup = fx.studies.get_study(study)
chile = setup.catalog()
real = {name: setup.fit(name, chile) for name in ("CS-1:1", "VS-1:1")}

events = real["VS-1:1"].events
alpha = real["VS-1:1"].relative_productivity(events["longitude"], events["latitude"])
_, _, south, north = setup.region.bounds
band = pd.cut(events["latitude"], np.arange(south, north + 1, 2))
by_band = pd.Series(alpha).groupby(band)
pd.DataFrame({"events": by_band.size(), "mean α": by_band.mean().round(1)})[::-1]

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Left: \u03b1 in Chile. Right: the expected offspring of a magnitude 4 event, \u03b1\u00b7\u03ba(4), in the cells of 0.2\u00b0 that hold an event.", "name": "fig-alpha-chile"}, "image": {"alt": "Two tall maps of central Chile. Productivity is highest along the coast in the middle latitudes and low to the north and south."}}
figure, axes = plots.map_panels(setup.region, 2)
figure.set_figwidth(6.6)
plots.relative_productivity_map(real["VS-1:1"], ax=axes[0]).set_title("α")
plots.productivity_map(real["VS-1:1"], ax=axes[1]).set_title("α·κ(4)")
plt.show()

# %% [markdown]
# The left map of {numref}`fig-alpha-chile` has a colour everywhere, but $\alpha$ matters only where there are parents, and is
# known only there. The right map is the more honest picture. The paper reports high productivity between
# 30°S and 34°S for this period, which the table lets you check.
#
# A change in $\alpha$ moves the background too. Each event must be explained once, so where more of them count as
# offspring, fewer are left for $\mu$. In {numref}`fig-alpha-background` the peak near 32°S, where $\alpha$ is high, fades.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The background rate with a constant and with a varying \u03b1, on one colour scale.", "name": "fig-alpha-background"}, "image": {"alt": "Two maps of Chile. With a varying productivity the background is weaker in the middle latitudes."}}
figure, axes = plots.map_panels(setup.region, 2)
for ax, (name, model) in zip(axes, real.items(), strict=True):
    plots.background_map(model, scale="linear", ax=ax).set_title(name)
plots.share_scale(axes)
plt.show()

# %% [markdown]
# ### Does it predict better?
#
# A more flexible model will usually fit its training events better, so that is no test. The paper's
# studies each have about five years to train on and one to forecast. Chile A and Japan A come before a great earthquake,
# and Chile B and C open with one: Maule in 2010 and Illapel in 2015.
#
# We hold out the last year
# of each *training* period, fit both models to the years before, and compare their log-likelihoods on the year
# held out. The difference per event is the **information gain**. A gain of 0.1 means that, for the same total, the
# rate was about 10% higher at the events that came. The forecast years stay untouched for
# [later](09_chile.ipynb).

# %%
gains = {}
for name in validated:
    other = fx.studies.get_study(name)
    known, split = other.catalog(), other.train_end - 365 * DAY
    earlier = known.between(other.train_start, split)
    v = fx.fit(earlier, "VS-1:1").likelihood(known, split, other.train_end)
    c = fx.fit(earlier, "CS-1:1").likelihood(known, split, other.train_end)
    gain = fx.information_gain(v, c)
    gains[name] = gain.events, gain.per_event, *gain.interval
columns = ["events", "gain of V over C", "low", "high"]
pd.DataFrame(gains.values(), list(gains), columns).round(2)

# %% [markdown]
# ## What this means
#
# The columns `low` and `high` bound a 95% interval. A varying $\alpha$ helps in some periods and hurts in Chile C,
# whose training years open with the Illapel earthquake. That suggests a weakness of {eq}`eq-alpha`. One great
# sequence can decide $\alpha$ over hundreds of kilometres, and the estimate cannot tell *this place is productive* from
# *this sequence was*. Whatever $\kappa$ gets wrong about a great earthquake ends up in $\alpha$ as well.
#
# So read $\alpha$ as a description of a catalog, which also reflects depth and what the network detects, and only with
# care as a property of the rock.
#
# ## Exercises
#
# :::{admonition} Exercise 1
# :class: exercise
#
# Why not smooth the ratios $n_j / \kappa_j$, instead of taking the ratio of two smooth sums?
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
#
# If $n_j$ is Poisson with the mean $\alpha \kappa_j$, then $n_j / \kappa_j$ has the mean $\alpha$ and the variance $\alpha / \kappa_j$.
# Small events give very noisy ratios. Weighting each by its inverse variance, in proportion to $\kappa_j$, gives
# $\sum_j G_j\, \kappa_j (n_j / \kappa_j) / \sum_j G_j\, \kappa_j$, which is {eq}`eq-alpha` again.
# :::
#
# :::{admonition} Exercise 2
# :class: exercise
#
# How many offspring must be expected near a point for $\alpha = 1$ to be known to within 20%? How could the estimate be
# steadied where there are fewer?
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
#
# With equal weights and $K = \sum_j \kappa_j$, the estimate is a Poisson count over $K$, with the standard deviation
# $1 / \sqrt K$. So $K$ must be 25, and more in practice, since the parents are uncertain.
#
# Give $\alpha$ a gamma prior with mean 1 and shape $s$. Its posterior mean is $(\sum_j n_j + s) / (K + s)$, as if $s$ typical
# offspring had been seen everywhere. This **shrinks** $\alpha$ toward 1 where the data are thin, and leaves it alone
# where they are plentiful.
# :::
#
# :::{admonition} Exercise 3
# :class: exercise
#
# The planted background is the same in both halves. Predict how the fit with a constant $\alpha$ gets it wrong, and check.
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
#
# It expects too many offspring in the west, so it takes some western background events for offspring, and its $\mu$ tilts
# toward the east. The effect is small here, because the clusters are tight and few events are in doubt.
# :::

# %% tags=["hide-cell"]
counts = {
    "Truth": catalog.table["parent"] < 0,
    "CS-1:1": constant.events["background_probability"],
    "VS-1:1": varying.events["background_probability"],
}
half = np.where(catalog.longitude < 3, "west", "east")
pd.DataFrame(counts).groupby(half).sum().round().astype(int).rename_axis("background events")
