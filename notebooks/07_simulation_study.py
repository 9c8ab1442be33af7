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
# # The simulation study
#
# Freedom has a price. A model that lets productivity vary over space can find variation where there
# is none, and forecast worse for it. On real earthquakes we could never be sure, since nobody knows
# the truth. So {cite:t}`kwon` simulate 200 catalogs in which $\alpha = 1$ everywhere, and fit each
# twice: with a constant $\alpha$ (`CS-1:1`), and with a needlessly varying one (`VS-1:1`).
#
# This chapter repeats their experiment in full and asks three questions. Does the needless freedom
# cost anything? Does the fitted $\alpha$ stay near 1? And does either model get $\mu$ right?
#
# You need [the partial AUC](08_scoring.ipynb) and [the varying $\alpha$](04_productivity.ipynb). You will be
# able to simulate ETAS, and to say why a smoother loses background events.
# You can also [run this chapter](../book/running.md).

# %% tags=["parameters"]
seed = 0  # the catalog that is simulated and fitted here, from 0 to 199
catalogs = 200  # stored catalogs that enter the tables; the maps use all 200

# %% tags=["hide-input"]
from flexetas.studies.parameters import check_parameters, print_caveats

check_parameters(globals())
print_caveats()

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.stats import norm

import flexetas as fx
from flexetas.studies.reproduce.tables import read_results

fx.plots.use_style()

# %% [markdown]
# ## A world where we know the answer
#
# The region is the square $[0, 6]^2$, in degrees. The background has two levels and sharp edges,
# which is a hard test for a smoother.


# %%
def true_mu(x, y):
    """Background events per square degree and day."""
    inside = (abs(x - 3) < 2) & (abs(y - 3) < 2)
    return inside * (0.0125 + 0.05 * (x > 3))


study = fx.studies.get_study("synthetic", seed=seed)
catalog = study.catalog()
training = catalog.between(study.train_start, study.train_end)
print(f"{len(training):,} of its {len(catalog):,} events are for training.")

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The true background, and the events of one catalog's training period.", "name": "fig-simulation-truth"}, "image": {"alt": "A square whose right half is darker than its left, beside a scatter of events that is denser on the right and has tight clusters."}}
MU = "μ (per square degree per day)"
figure, (left, right) = fx.plots.map_panels(study.region, 2, geography=False)
fx.plots.field_map(study.region, true_mu, label=MU, scale="linear", cell_size=0.05, ax=left)
fx.plots.catalog_map(training, ax=right).set_title(f"Catalog {seed}")
left.set_title("True μ")
plt.show()

# %% [markdown]
# The background integrates to $0.0125 \times 16 + 0.05 \times 8 = 0.6$ events a day. Magnitudes are
# 4 plus an exponential variable of rate $\ln 10$, and triggering follows parametric ETAS:
#
# $$
# \begin{aligned}
# \kappa(m) &= 0.2\, e^{1.7 (m - 4)}, \\
# g_1(r) &= \frac{q - 1}{\pi d} \left(1 + \frac{r^2}{d}\right)^{-q}, \\
# g_2(\Delta t) &= \frac{p - 1}{c} \left(1 + \frac{\Delta t}{c}\right)^{-p}.
# \end{aligned}
# $$
#
# Both $g_1$ and $g_2$ integrate to 1, so $\kappa$ is the mean number of direct offspring. The published
# values are $d = 0.00204$, $q = 1.668$, $c = 0.0327$ and $p = 1.0947$. Each catalog runs for
# 4,400 days. The first 2,000 are discarded, the next 2,000 are fitted, and the last 400 are forecast.
#
# A Hawkes process is a family tree, and can be simulated as one {cite:p}`zhuang2004`. Draw the
# background events. Give each a Poisson number of children, with mean $\kappa(m)$. Do the same for
# the children, and stop when a generation is empty. The chances that a child comes later than
# $\Delta t$, and that it falls further than $r$, are $(1 + \Delta t / c)^{1 - p}$ and
# $(1 + r^2 / d)^{1 - q}$. Setting each equal to a uniform random number and solving gives the draws.


# %%
def simulate(random, days=4400, d=0.00204, q=1.668, c=0.0327, p=1.0947):
    n = random.poisson(0.0625 * 36 * days)  # the peak rate everywhere, then thinned
    x, y, t = random.uniform(0, [6, 6, days], (n, 3)).T
    keep, generations = random.random(n) < true_mu(x, y) / 0.0625, []
    while keep.any():
        x, y, t = x[keep], y[keep], t[keep]
        m = 4 + random.exponential(1 / np.log(10), len(t))
        generations.append(np.column_stack([x, y, t, m]))
        children = random.poisson(0.2 * np.exp(1.7 * (m - 4)))
        parent = np.repeat(np.arange(len(t)), children)
        u, v, turn = 1 - random.random((3, len(parent)))
        step = np.sqrt(d * (u ** (1 / (1 - q)) - 1)) * np.exp(2j * np.pi * turn)
        x, y = x[parent] + step.real, y[parent] + step.imag
        t = t[parent] + c * (v ** (1 / (1 - p)) - 1)
        keep = (t < days) & (abs(x - 3) < 3) & (abs(y - 3) < 3)
    return np.vstack(generations)


random = np.random.default_rng(seed)
by_hand = [np.histogram(simulate(random)[:, 2], [2000, 4000])[0][0] for _ in range(60)]
others = [fx.studies.get_study("synthetic", seed=n).catalog() for n in range(60)]
package = [len(other.between(training.start, training.end)) for other in others]
print("Quartiles of the number of training events, over 60 catalogs")
print("  by hand:    ", np.percentile(by_hand, [25, 50, 75]).round().astype(int))
print("  the package:", np.percentile(package, [25, 50, 75]).round().astype(int))

# %% [markdown]
# ## Does the needless freedom cost anything?
#
# For each catalog we fit both models, and score their start-of-day forecasts by the partial AUC. The
# 400 fits take several minutes, so `flexetas reproduce --only simulation` stores them.

# %% tags=["hide-input"]
stored = read_results("simulation")
fits = stored.table.set_index(["seed", "fit"])
agree = {"tolerance": 2e-4, "other_data_tolerance": 0.1}
agree["data"] = {f"seed {seed}": catalog}
period = study.forecast_start, study.forecast_end

for name in ("VS-1:1", "CS-1:1"):
    model = study.fit(name, catalog)
    forecast = model.forecast(catalog, *period, kind="start-of-day")
    auc, total = fx.score(forecast, catalog).partial_auc, model.background_per_day
    row = fits.loc[seed, name]
    stored.check(f"{name}, partial AUC", auc, row["partial_auc"], **agree)
    stored.check(f"{name}, total μ", total, row["background_per_day"], **agree)

fits = fits.loc[: catalogs - 1]
aucs = fits["partial_auc"].unstack()[["VS-1:1", "CS-1:1"]]
aucs["Difference"] = cost = aucs["VS-1:1"] - aucs["CS-1:1"]
published = np.array([0.36840, 0.36836, 0.36840 - 0.36836])
print(f"{len(aucs)} catalogs. VS-1:1 scores higher in {(cost > 0).sum()} of them.")
print(f"Fits that did not converge: {fits['converged'].eq(False).sum()}.")
table = {"Mean": aucs.mean(), "Its error": aucs.sem(), "Published": published}
pd.DataFrame(table).map("{:.5f}".format).rename_axis(None)

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Partial AUCs over the catalogs, and the difference between the two models on the same catalog. Note the two horizontal scales.", "name": "fig-simulation-aucs"}, "image": {"alt": "Two nearly identical wide histograms around the published mean, and one far narrower histogram of differences around zero."}}
figure, (left, right) = plt.subplots(1, 2, figsize=(7.2, 2.7))
bins = np.linspace(aucs.iloc[:, :2].min(axis=None), aucs.iloc[:, :2].max(axis=None), 25)
left.hist(aucs["CS-1:1"], bins, alpha=0.45, label="CS-1:1")
left.hist(aucs["VS-1:1"], bins, histtype="step", lw=1.3, label="VS-1:1")
left.axvline(published[0], color="black", ls="--", lw=1, label="Published mean")
left.set(xlabel="Partial AUC", ylabel="Catalogs")
left.legend()
right.hist(cost, 25, color=fx.plots.COLOURS[2], alpha=0.7)
right.axvline(0, color="black", lw=0.8)
right.set(xlabel="VS-1:1 less CS-1:1", ylabel="Catalogs")
right.locator_params(axis="x", nbins=5)
plt.show()

# %% [markdown]
# It costs nothing, as the paper found: `VS-1:1` is even ahead by a hair. Our means are within two
# standard errors of the published ones, which come from other random catalogs. The luck of the
# catalog moves the score far more than the choice of model does. The right panel of
# {numref}`fig-simulation-aucs` is a yardstick for real data: it shows how much a varying $\alpha$
# gains or loses when there is nothing to find.
#
# ## Does α stay near 1?
#
# We average over three zones: the busy and the quiet half of the inner square, and the margin round
# it, which has offspring but no background.

# %% tags=["hide-input"]
stored_maps = read_results("simulation_maps")
size = stored_maps.settings["cell_size"]
maps = stored_maps.table.set_index(["model", "y", "x"]).to_xarray()
mu = true_mu(maps["x"], maps["y"]).transpose("y", "x")
zones = {"Busy half": mu > 0.05, "Quiet half": (mu > 0) & (mu < 0.05), "Margin": mu == 0}
varying = maps.sel(model="VS-1:1")
pd.DataFrame(
    {
        "Mean of α": f"{varying['alpha_mean'].where(zone).mean():.2f}",
        "Its spread": f"{varying['alpha_std'].where(zone).mean():.2f}",
    }
    for zone in zones.values()
).set_axis(list(zones))

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The mean and the standard deviation of \u03b1 under VS-1:1, over 200 catalogs. The truth is 1 everywhere.", "name": "fig-simulation-alpha"}, "image": {"alt": "A pale map of the mean of alpha, and a map of its standard deviation that is lowest where events are many."}}
figure, (left, right) = fx.plots.map_panels(study.region, 2, geography=False)
cells = {"region": study.region, "cell_size": size}
fx.plots.field_map(values=varying["alpha_mean"], label="", scale="ratio", ax=left, **cells)
fx.plots.field_map(values=varying["alpha_std"], label="", scale="linear", ax=right, **cells)
left.set_title("Mean of α")
right.set_title("Standard deviation of α")
plt.show()

# %% [markdown]
# On average $\alpha$ does stay near 1. A single fit strays by about a tenth, and by more where events are few, so
# patches of that size on a real map mean nothing. The mean is not quite flat, though. It is a little
# high at the north and south edges of the busy half, and low on the quiet side of the step. Those are
# places where a smooth $\mu$ cannot follow the truth, and $\alpha$ seems to be making up for it.
#
# ## Is μ right?
#
# Set these maps beside the truth in {numref}`fig-simulation-truth`.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The mean (top) and the standard deviation (bottom) of the fitted \u03bc over 200 catalogs. The top row has the colour scale of the true \u03bc.", "name": "fig-simulation-mu"}, "image": {"alt": "Four maps. The two models give the same blurred version of the true two-level square, and the same pattern of spread."}}
figure, axes = fx.plots.map_panels(study.region, 2, 2, geography=False)
for row, column, title in zip(axes, ("mu_mean", "mu_std"), ("mean", "st. dev."), strict=True):
    for ax, name in zip(row, ("VS-1:1", "CS-1:1"), strict=True):
        values = maps[column].sel(model=name)
        fx.plots.field_map(values=values, label=MU, scale="linear", ax=ax, **cells)
        ax.set_title(f"{name}, {title}")
    fx.plots.share_scale(row, limits=(0, 0.0625) if column == "mu_mean" else None)
for ax in axes[0]:
    ax.set_xlabel("")
plt.show()

# %% [markdown]
# The two models agree with each other, in mean and in spread, as the paper found. Its Appendix B also
# says that both "match closely with the assumed background rate". That does not reproduce. A slice
# through the middle of the square shows two separate faults.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "\u03bc along x, averaged over y from 2 to 4. The band is one standard deviation of a single fit. The dashed line is the truth blurred by a Gaussian kernel of 0.5\u00b0, which loses no events.", "name": "fig-simulation-slice"}, "image": {"alt": "A two-level step function, its smooth blurred version, and the mean fitted curve, which lies below the blurred one near the edges of the steps."}}
middle = maps.sel(model="CS-1:1", y=slice(2, 4)).mean("y")
mean, spread = middle["mu_mean"], middle["mu_std"]
x = np.linspace(0, 6, 601)


def blurred_box(x, low, high):
    return norm.cdf(x, low, 0.5) - norm.cdf(x, high, 0.5)


across = blurred_box(maps["y"].sel(y=slice(2, 4)), 1, 5).mean()
blurred = across * (0.0125 * blurred_box(x, 1, 5) + 0.05 * blurred_box(x, 3, 5))
figure, ax = plt.subplots(figsize=(6.4, 2.9))
ax.plot(x, true_mu(x, 3), color="black", lw=1, label="Truth")
ax.plot(x, blurred, color=fx.plots.COLOURS[1], ls="--", label="Truth, blurred")
ax.plot(middle["x"], mean, label="CS-1:1, mean of 200 fits")
ax.fill_between(middle["x"], mean - spread, mean + spread, alpha=0.25, lw=0)
ax.set(xlabel="x (degrees)", ylabel=MU, xlim=(0, 6), ylim=0)
ax.legend(loc="upper left")
plt.show()

# %% tags=["hide-input"]
totals = fits["background_per_day"].unstack()
for name in ("VS-1:1", "CS-1:1"):
    total, fitted = totals[name], maps["mu_mean"].sel(model=name)
    print(
        f"{name}: {total.mean():.3f} ± {total.sem():.3f} background events a day, a bias of "
        f"{total.mean() / 0.6 - 1:+.0%}.\n  It is below the true 0.6 in {(total < 0.6).sum()} of "
        f"{len(total)} catalogs.\n  {fitted.where(mu == 0).sum() / fitted.sum():.0%} of the "
        "fitted μ lies in the margin, where the truth has none."
    )

# %% [markdown]
# The first fault is **blur**: a kernel rounds the steps and spills events over the edges. Any
# smoother does that, and it leaves the total alone. The second is a **deficit**: the total is too
# low, in nearly every catalog. Where did the missing events go?
#
# ### Why the total is too low
#
# The fitted total is the sum of the events' background probabilities,
#
# $$
# \begin{aligned}
# T \iint \hat\mu \, dx \, dy &= \sum_i p_{ii}, \\
# p_{ii} &= \frac{\hat\mu_i}{\hat\lambda_i},
# \end{aligned}
# $$
#
# where $\hat\lambda$ is $\hat\mu$ plus the fitted rate of triggering. Events arrive at the true rate
# $\lambda$, so for fixed $\hat\mu$ and $\hat\lambda$ the sum has the mean
# $\iiint \hat\mu \, \lambda / \hat\lambda$. With the true parts, that is the true total. But $\hat\mu$
# and triggering compete for every event, and smoothing tilts the contest in two ways.
#
# 1. **Blurring $\mu$** moves it from where events are to where they are not. At the events,
#    $\hat\mu_i$ is too low. Triggering takes up the slack easily, since slow, distant offspring of
#    two thousand parents add up to a steady rate of just the right shape.
# 2. **Blurring $g$** flattens its sharp peak and spreads that mass over the surroundings. The paper
#    smooths in $\ln(1 + \Delta s)$ and $\ln(1 + \Delta t)$, which are nearly linear below a degree and
#    a day, where the peak lies. So triggering is too high at background events that happen to fall
#    near an earlier event.
#
# Each lowers $p_{ii}$, which lowers the next iteration's $\hat\mu$, which lowers $p_{ii}$ again. If
# this account is right, narrowing either kernel should bring events back. And since the catalogs are
# simulated, we can sort the events that a fit calls background by what they really are: background,
# offspring, or *orphans*, whose parent lies in the discarded days.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The events that each fit calls background, by their real origin. Whiskers are two standard errors of the total, and the dashed line is the truth. Narrowing takes the bandwidth of \u03bc from 0.5\u00b0 to 0.25\u00b0, and that of g from 0.2 to 0.05.", "name": "fig-simulation-budget"}, "image": {"alt": "Seven stacked bars. That of CS-1:1 falls well short of the true 0.6 events a day. Those with one kernel narrowed come close, and those with both narrowed or with parametric ETAS overshoot."}}
rows = {
    "labels": "Real origins",
    "true model": "True model",
    "CS-1:1": "CS-1:1",
    "narrow mu": "μ narrowed",
    "narrow g": "g narrowed",
    "both narrow": "Both narrowed",
    "etas": "Parametric ETAS",
}
origins = {
    "from_background": "Background",
    "from_offspring": "Offspring",
    "from_orphans": "Orphans",
}
shared = totals["etas"].dropna().index
by_fit = fits.loc[shared, [*origins, "background_per_day"]].groupby("fit")
budget, error = by_fit.mean().loc[list(rows)], by_fit.sem().loc[list(rows), "background_per_day"]
total = budget["background_per_day"]

figure, ax = plt.subplots(figsize=(6, 3))
budget[list(origins)].rename(index=rows, columns=origins).plot.barh(stacked=True, width=0.7, ax=ax)
ax.errorbar(total, range(len(rows)), xerr=2 * error, fmt="none", color="black", lw=1)
for row, value in enumerate(total):
    ax.text(0.74, row, f"{value:.2f}", va="center")
ax.axvline(0.6, color="black", ls="--", lw=0.8)
ax.set(xlabel=f"Events a day called background, mean of {len(shared)} catalogs", ylabel="")
ax.set_xlim(0, 0.8)
ax.invert_yaxis()
ax.legend(ncols=3, loc="lower left", bbox_to_anchor=(0, 1))
plt.show()

# %% [markdown]
# Read {numref}`fig-simulation-budget` from the top.
#
# - **Even the true model cannot label single events.** It puts part of the real background down to
#   triggering, and about as much real triggering down to the background. Those two errors cancel. What
#   remains is the orphans, whose parents it cannot see, so its total is a little *high*.
# - **`CS-1:1` loses real background events**, and takes in fewer offspring to make up for them.
# - **Narrowing either kernel brings back most of the deficit**, as the account predicts. It also
#   explains {numref}`fig-simulation-slice`, where the loss is at the edges of the steps: there the
#   blurred $\mu$ is furthest below the truth.
# - **With both narrowed, or with a parametric $g$, the total overshoots.** Another bias was hiding
#   behind the first. Its likely cause is the long tail of the true $g$ in time: old families give a nearly steady
#   trickle of offspring, which a fit of 2,000 days takes for background.
#
# So the total of $\mu$ depends on the bandwidths by more than it varies from catalog to catalog,
# and a bandwidth that gets it right does so by cancelling one bias against another. Keep that in mind
# when [Chile](09_chile.ipynb) and [Japan](10_japan.ipynb) compare $\mu$ between periods.
#
# ## Exercises
#
# :::{admonition} Exercise 1
# :class: exercise
# Find the branching ratio of the true model, the mean of $\kappa(m)$. How many events a day does it
# imply in the long run? The catalogs above have far fewer. Why?
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
# With $\beta = \ln 10$, the mean is $\bar\kappa = 0.2\, \beta / (\beta - 1.7) \approx 0.76$. A background
# event heads a family of mean size $1 / (1 - \bar\kappa)$, so the long-run rate is
# $0.6 / (1 - \bar\kappa) \approx 2.5$ a day, or about 5,000 training events.
#
# But $p$ is close to 1, and the long run is very long. A share $(1 + 3000 / c)^{1 - p} \approx 0.34$
# of all offspring come more than 3,000 days after their parent. Also, much of $\bar\kappa$ comes from rare
# great earthquakes, which a typical catalog lacks.
# :::
#
# :::{admonition} Exercise 2
# :class: exercise
# Halving the bandwidth of $\mu$ reduced the deficit. Fit one catalog with `bandwidth` at 1, 0.5,
# 0.25 and 0.1. Does the total settle on the truth? Judge each fit by its likelihood on the forecast
# period as well.
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
# It does not settle: the cell below shows the total passing the truth and rising on. With a narrow
# kernel each event builds a peak of $\hat\mu$ under itself, and so argues for its own place in the
# background. The held-out likelihood says that the paper's 0.5° is too wide for these sharp edges,
# but it hardly tells the two narrowest apart, though their totals differ. Data say much more about
# $\lambda$ than about how it splits into background and triggering.
# :::

# %% tags=["hide-cell"]
for bandwidth in (1, 0.5, 0.25, 0.1):
    model = study.fit("CS-1:1", catalog, bandwidth=bandwidth)
    held_out = model.likelihood(catalog, study.forecast_start, study.forecast_end)
    print(
        f"bandwidth {bandwidth:4}°: {model.background_per_day:.2f} background events a day, "
        f"held-out log-likelihood {held_out.temporal + held_out.spatial:.2f} per event"
    )

# %% [markdown]
# ## Further reading
#
# {cite:t}`zhuang2002` introduced the weighted kernel estimate of $\mu$, and {cite:t}`fox2016` give
# nonparametric estimates their error bars.
