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
# # MISD: letting the data draw the curves
#
# [ETAS](02_etas.ipynb) assumes an exponential for the productivity and power laws for the lags and
# distances. What if we would rather see what shapes the catalog suggests? The E step never needed a
# formula, only the *values* of $\mu$, $\kappa$ and $g$. So we can keep it, and let the M step return a
# histogram or a smooth curve. That is **model-independent stochastic declustering**, or MISD
# {cite:p}`marsan2008`.
#
# This chapter derives MISD with histograms and then with kernels, writes the kernel version in about
# thirty lines, and checks those against the package. It uses simulated catalogs only.

# %% tags=["parameters"]
days = 3000  # the length of the simulated catalog
short_days = 500  # the part of it that the NumPy version fits
bins = 12  # in the histograms of distance and lag
seed = 0

# %% tags=["hide-input"]
from flexetas.studies.parameters import check_parameters, print_caveats

check_parameters(globals())
print_caveats()

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.colors import PowerNorm
from scipy.special import ndtr

import flexetas as fx
from flexetas import plots

plots.use_style()
START, DAY = np.datetime64("2000-01-01"), np.timedelta64(1, "D")

# %%
truth = fx.studies.planted_model()
catalog = truth.simulate(START, START + days * DAY, seed=seed)
x, y, t = catalog.longitude, catalog.latitude, (catalog.time - START) / DAY
print(f"{len(catalog):,} events in {days:,} days")

# %% [markdown]
# ## Why it can work at all
#
# With no formula, what tells triggered events from background? Look at *all* pairs of events in
# {numref}`fig-all-pairs`. Unrelated pairs are typically as far apart as the region is wide and the period
# is long. Related pairs make a second cloud, close in both space and time. The model does assume that
# the background is steady, and that every parent spreads its offspring by the same $g$. An excess of
# close pairs can then come only from $g$.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Lag and distance for pairs of simulated events. Left: every pair. Right: only the pairs of a parent and its child.", "name": "fig-all-pairs"}, "image": {"alt": "Two density plots on logarithmic axes. All pairs form a heavy cloud at long lags and distances, with a faint arm toward short ones. The true pairs occupy just that arm."}}
i, j = np.tril_indices(len(t), -1)
lag, distance = t[i] - t[j], np.hypot(x[i] - x[j], y[i] - y[j])
related = catalog.table["parent"].to_numpy()[i] == j
edges = np.geomspace(3e-3, days, 45), np.geomspace(3e-3, 9, 35)
figure, axes = plt.subplots(1, 2, figsize=(7.4, 3), sharex=True, sharey=True)
for ax, chosen, title in zip(
    axes, (lag > 0, related), ("All pairs", "Parent and child"), strict=True
):
    *_, mesh = ax.hist2d(
        lag[chosen], distance[chosen], edges, cmin=1, cmap="magma_r", norm="log", vmin=0.3, vmax=1e4
    )
    ax.set(xscale="log", yscale="log", xlabel="Lag (days)", title=title)
axes[0].set_ylabel("Distance (degrees)")
figure.colorbar(mesh, label="Pairs in the bin", extend="max")
plt.show()

# %% [markdown]
# ## Histograms
#
# Let the triggering density be a product, $g = g_1(r)\, g_2(\Delta t)$, and let $g_2$ be a step function with
# the height $b_k$ on a bin $B_k$ of width $|B_k|$. If every offspring is seen, the heights enter the $Q$ of
# {eq}`eq-q` only through
#
# $$
# \sum_k W_k \ln b_k, \qquad W_k = \sum_{\Delta t_{ij} \in B_k} p_{ij},
# $$
#
# where $W_k$ is the expected number of offspring with a lag in that bin. Maximise this subject to
# $\sum_k b_k |B_k| = 1$. With a Lagrange multiplier $\nu$, the condition is $W_k / b_k = \nu |B_k|$, and the
# constraint makes $\nu = \sum_k W_k$. So the M step is simply the **weighted histogram** of the lags. The
# same argument serves for distances, with the area of a ring as the size of a bin:
#
# $$
# g_2 = \frac{W_k}{|B_k| \sum_l W_l}, \qquad
# g_1 = \frac{\sum_{r_{ij} \in \text{ring}} p_{ij}}{\text{ring's area} \cdot \sum_l W_l}.
# $$
#
# Likewise, $\kappa$ on a bin of magnitudes is the mean of $n_j$ over the events in it.
#
# {cite:t}`marsan2008` took $\mu$ constant, and {cite:t}`fox2016` let it vary and added error bars. The
# package's version also allows for the offspring that fall outside the region or the period.

# %%
options = {"background": "constant", "bins": bins, "units": "degrees"}
histogram = fx.fit(catalog, "histogram", **options)

estimated = histogram.events["background_probability"].sum() / days
true_rate = truth.estimates.loc["background_rate", "estimate"]
print(f"Background events a day: {estimated:.2f}, for a true {true_rate:.2f}")

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Histogram MISD against the truth. Bars are 95% intervals that take the family trees as known, so they are somewhat too short. Bins with less than half an expected event are left out.", "name": "fig-histograms"}, "image": {"alt": "Three panels with steps and error bars that follow a smooth curve: productivity rising with magnitude, and densities falling with distance and with lag."}}
c, p, d, q = truth.estimates.loc[["c", "p", "d", "q"], "estimate"]
true_curves = {
    "magnitude": truth.magnitude_productivity,
    "distance": lambda r: (q - 1) / (np.pi * d) * (1 + r**2 / d) ** -q,
    "lag": lambda s: (p - 1) / c * (1 + s / c) ** -p,
}
figure, axes = plt.subplots(1, 3, figsize=(7.5, 2.7))
for ax, (part, curve) in zip(axes, true_curves.items(), strict=True):
    rows = histogram.estimates.query("part == @part and events > 0.5")
    low, high = np.maximum(rows["from"], rows["to"] / 5), rows["to"]
    middle, grid = np.sqrt(low * high), np.geomspace(low.min(), high.max(), 200)
    ax.plot(grid, curve(grid), color="black", lw=1, label="Truth")
    ax.hlines(rows["estimate"], low, high, color=plots.COLOURS[1], label="Histogram")
    ax.vlines(middle, rows["low"], rows["high"], color=plots.COLOURS[1], lw=0.8)
    ax.set(xscale="linear" if part == "magnitude" else "log", yscale="log")
axes[0].set(xlabel="Magnitude", ylabel="κ (offspring)")
axes[1].set(xlabel="Distance (degrees)", ylabel="$g_1$ (per square degree)")
axes[2].set(xlabel="Lag (days)", ylabel="$g_2$ (per day)")
axes[0].set_yticks([0.2, 0.5, 1, 2, 5], ["0.2", "0.5", "1", "2", "5"])
axes[0].minorticks_off()
axes[0].legend()
plt.show()

# %% [markdown]
# {numref}`fig-histograms` recovers an exponential and two power laws that the fit was never told about.
# But the steps are arbitrary, and bins multiply: a histogram over distance and lag together, or over the
# map, would leave most of them nearly empty.
#
# ## Kernels
#
# A kernel estimate replaces "in the same bin" by "nearby", with Gaussian weights $G_h$ of bandwidth $h$.
# {cite:t}`mohler2011` used kernels inside this iteration, and {cite:t}`kwon`, *the paper* from here on,
# built the version below. Each estimate is the smooth twin of a histogram.
#
# ### The background
#
# Spread each event's background probability around its epicentre, and divide by the time:
#
# $$
# \mu(x, y) = \frac{1}{T} \sum_i \frac{p_{ii}}{q_i}\, G_{h_i}(x - x_i, y - y_i).
# $$ (eq-kernel-background)
#
# Here $q_i$ is the mass of the $i$-th kernel that lies inside $D$. Without this **edge correction**, part of
# every event near the border would leak away {cite:p}`diggle2013`. With it, $T \iint_D \mu = \sum_i p_{ii}$, as in
# {eq}`eq-count-over-exposure`. (The paper divides instead by the mass of a kernel centred at $(x, y)$, which
# keeps that total only roughly.)
#
# One bandwidth cannot suit both a crowded trench and an empty plain. So we first make a pilot estimate
# $f_0$ with the fixed bandwidth $h_0 = 0.5°$, and then follow the square-root law of {cite:t}`abramson1982`:
#
# $$
# h_i = h_0\, \frac{f_0(x_i, y_i)^{-1/2}}{\text{geometric mean of } f_0^{-1/2}}.
# $$
#
# ### The productivity
#
# Event $j$ has $n_j$ expected children. Average that over events of similar magnitude:
#
# $$
# \kappa(m) = \frac{\sum_{j < N} n_j\, G_h(m - m_j)}{\sum_{j < N} G_h(m - m_j)}.
# $$ (eq-kernel-productivity)
#
# The last event is left out, since it has had no chance of children. Large magnitudes are rare, so $h$ is
# the distance from $m$ to its $k$-th nearest magnitude, and at least 0.05. We take the $k$ that best predicts
# each $n_j$ from all the others, in squared error.
#
# ### The triggering density
#
# Lags run from seconds to years, and no one bandwidth suits both. So we smooth $v = \ln(1 + \Delta t)$, with
# the weights $p_{ij}$, and change variables back. If $g^*$ is the density of $v$, then
#
# $$
# g_2(\Delta t) = g^*(v)\, \frac{dv}{d\Delta t} = \frac{g^*(v)}{1 + \Delta t}.
# $$
#
# The bandwidth is 0.2 standard deviations of $v$ over all pairs, and an edge correction at $v = 0$ makes up for
# the half of a kernel that would fall on negative lags. Distances get the same treatment. Their density
# is then spread around a ring of length $2 \pi r$ to give $g_1$, with $r$ kept above 0.01° so that two events at one
# epicentre don't divide by zero. [A later chapter](06_interaction.ipynb) looks closely at this transform.
#
# ## The algorithm in thirty lines
#
# Start from ignorance, with $p_{ij} = 1 / i$: event $i$ is as likely to be background as to be the child of any
# one earlier event. Then alternate the three estimates with the E step of {eq}`eq-e-step`, until no
# probability moves. To save time, `density` gathers the pairs on a fine grid before it smooths them
# {cite:p}`wand1994`.


# %%
def gauss(z):
    return np.exp(-0.5 * z**2) / np.sqrt(2 * np.pi)


def density(values, weights):
    v = np.log1p(values)
    h, grid = 0.2 * v.std(), np.linspace(0, 1.5 * v.max(), 800)
    counts = np.bincount(np.rint(v / grid[1]).astype(int), weights, len(grid))
    smooth = gauss((grid[:, None] - grid) / h) @ counts / ndtr(grid / h)
    return np.interp(v, grid, smooth / np.trapezoid(smooth, grid)) / (1 + values)


def background(p_ii, x, y, r, side, T):
    h = (gauss(r / 0.5) @ p_ii) ** -0.5
    h *= 0.5 / np.exp(np.log(h).mean())
    q = (ndtr((side - x) / h) - ndtr(-x / h)) * (ndtr((side - y) / h) - ndtr(-y / h))
    return gauss(r / h) / (np.sqrt(2 * np.pi) * h**2) @ (p_ii / q) / T


def productivity(n, m):
    gaps = np.abs(m[:, None] - m[:-1])
    k = np.geomspace(1, len(n) - 1, 1 + int(2 * np.log2(len(n) - 1)))  # candidates
    h = np.maximum(np.sort(gaps)[:, k.round().astype(int)], 0.05)
    G = gauss(gaps / h.T[:, :, None])  # a matrix of weights for each k
    others = G[:, :-1] * (1 - np.eye(len(n)))
    best = np.argmin(((n - others @ n / others.sum(axis=2)) ** 2).sum(axis=1))
    return G[best] @ n / G[best].sum(axis=1)


def misd(x, y, t, m, side, T):
    """Every step's matrix of p_ij, for events in the square [0, side]²."""
    lag, r = t[:, None] - t, np.maximum(np.hypot(x[:, None] - x, y[:, None] - y), 0.01)
    pair, g = lag > 0, np.zeros_like(lag)
    P = [np.tri(len(t)) / np.arange(1, len(t) + 1)[:, None]]
    while len(P) < 2 or np.abs(P[-1] - P[-2]).max() > 1e-4:
        p = P[-1]
        mu = background(np.diag(p), x, y, r, side, T)
        kappa = productivity((p * pair).sum(axis=0)[:-1], m)
        g1 = density(r[pair], p[pair]) / (2 * np.pi * r[pair])
        g[pair] = g1 * density(lag[pair], p[pair])
        terms = np.diag(mu) + kappa * g
        P.append(terms / terms.sum(axis=1, keepdims=True))
    return P


# %% [markdown]
# Its arrays are square, so we give it only the first part of the catalog.

# %%
short = catalog.between(START, START + short_days * DAY)
N = len(short)
P = misd(x[:N], y[:N], t[:N], short.magnitude, side=6, T=short_days)
print(f"{N} events, of which {(short.table['parent'] < 0).sum()} are background")
for step in (0, 1, 3, 10):
    print(f"step {step:2}: Σ p_ii = {np.trace(P[step]):.0f}")
print(f"the end: Σ p_ii = {np.trace(P[-1]):.0f}")

# %% [markdown]
# {numref}`fig-matrix` shows the matrix as it converges. It starts as a faint, even wash. Yet equal weights already
# carry information, because close pairs are more common than chance would make them. The first $g$ therefore
# has a small peak near zero. The E step moves probability to the pairs under that peak, which makes the
# next peak higher, and so on.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "A block of the matrix of probabilities, for 30 consecutive events. Row i shows where event i may have come from: the diagonal is the background, and column j is an earlier event. Circles in the last panel mark the true source, unless it came before the block.", "name": "fig-matrix"}, "image": {"alt": "Four triangular matrices. The first is almost blank. In later ones dark cells appear on the diagonal and just below it, and in the last most dark cells hold a circle."}}
parent = short.table["parent"].to_numpy()
source = np.where(parent < 0, np.arange(N), parent)
first = np.argmax(np.convolve(parent >= 0, np.ones(30), "valid"))
block = slice(first, first + 30)
figure, axes = plt.subplots(2, 2, figsize=(6.2, 5.5), sharex=True, sharey=True)
for ax, step, title in zip(
    axes.flat, (0, 1, 3, -1), ("Start", "Step 1", "Step 3", "Converged"), strict=True
):
    shown = np.where(np.tri(30), P[step][block, block], np.nan)
    image = ax.imshow(shown, cmap="Blues", norm=PowerNorm(0.5, 0, 1))
    ax.set_title(title)
rows = np.flatnonzero(source[block] >= first)
ax.plot(source[block][rows] - first, rows, "o", ms=3, color=plots.COLOURS[4], mec="white", mew=0.3)
plt.setp(axes[1], xlabel="Source j")
plt.setp(axes[:, 0], ylabel="Event i")
figure.colorbar(image, ax=axes, shrink=0.6, label="Probability", ticks=[0, 0.01, 0.1, 0.25, 0.5, 1])
plt.show()

# %% [markdown]
# ## The library call
#
# The package calls this model `CS-1:1`. The name says that the productivity is **C**onstant over the map, that
# $g$ is **S**eparable into $g_1 g_2$, and that offspring fall in circles, whose axes are as **1:1**.

# %%
events = fx.fit(short, "CS-1:1", tolerance=1e-4).events
gap = np.abs(events["background_probability"] - np.diag(P[-1]))
likeliest = np.tril(P[-1], -1).argmax(axis=1)
clear = np.tril(P[-1], -1).max(axis=1) > 0.5
same = (events["parent"] == likeliest)[clear]
print(f"p_ii differs by {gap.mean():.3f} on average and {gap.max():.2f} at most.")
print(f"Of {len(same)} events with a clear parent, {same.sum()} get the same one.")

# %% [markdown]
# The small differences come from the grids on which each version tabulates its curves. The package never
# stores the matrix, so it can go on to much larger catalogs. Here it fits the whole of ours.

# %%
kernel = fx.fit(catalog, "CS-1:1")
chosen = fx.family_trees(kernel)["parent"] == catalog.table["parent"]
estimated = kernel.events["background_probability"].sum() / days
print(f"Background events a day: {estimated:.2f}, for a true {true_rate:.2f}")
print(f"Events given their true source: {chosen.mean():.0%}")

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The kernel estimates of \u03ba and of g over distance and lag, against the truth.", "name": "fig-kernel-curves"}, "image": {"alt": "Three panels in which a dashed estimate follows a solid true curve. The estimate over distance is too wide, and that over lag falls below the truth at the longest lags."}}
figure, axes = plt.subplots(1, 3, figsize=(7.5, 2.7))
for model, label in ((truth, "Truth"), (kernel, "CS-1:1")):
    plots.productivity_curve(model, label=label, ax=axes[0])
    plots.distance_curve(model, label=label, ax=axes[1]).get_legend().remove()
    plots.lag_curve(model, label=label, ax=axes[2]).get_legend().remove()
axes[0].set_yticks([0.2, 0.5, 1, 2, 5], ["0.2", "0.5", "1", "2", "5"])
axes[0].minorticks_off()
plt.show()

# %% [markdown]
# ## What this means
#
# The kernel estimates of {numref}`fig-kernel-curves` have the right shapes, with no formula to lean on. Their
# faults are worth knowing, because they carry over to real catalogs.
#
# - **They are not exact M steps.** Smoothing gives up some of $Q$, so the likelihood need not rise at each
#   step. The fit is a fixed point rather than a maximum.
# - **Short distances are blurred.** The kernel is wider than these tight clusters, so the estimate puts
#   offspring too far out. The histogram, with its logarithmic bins, did better there.
# - **The tails are weakly determined.** A child that comes years later, or lands far away, looks just like
#   background, and $\mu$ and $g$ can trade such events.
# - **Unseen offspring count as none.** Nothing in {eq}`eq-kernel-productivity` allows for children that come after $T$
#   or fall outside $D$.
# - **Nothing is extrapolated.** $\kappa$ is bumpy, and stays flat beyond the largest magnitude seen.
#
# In return, each part is now a free curve that can be given more arguments. The next three chapters change
# one piece of the name `CS-1:1` each: [productivity that varies](04_productivity.ipynb),
# [ellipses for circles](05_anisotropy.ipynb), and [a $g$ that does not separate](06_interaction.ipynb).
#
# ## Exercises
#
# :::{admonition} Exercise 1
# :class: exercise
#
# Show that {eq}`eq-kernel-productivity` maximises a *local* version of $Q$, in which event $j$ has the weight
# $G_h(m - m_j)$ and $\kappa$ is a constant.
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
#
# If all offspring are seen, event $j$ adds $n_j \ln \kappa - \kappa$ to $Q$. The weighted sum
# $\sum_j G_h(m - m_j)\, (n_j \ln \kappa - \kappa)$ has the derivative $\sum_j G_h\, n_j / \kappa - \sum_j G_h$, which
# vanishes at {eq}`eq-kernel-productivity`.
# :::
#
# :::{admonition} Exercise 2
# :class: exercise
#
# Why not start with every event as background, $p_{ii} = 1$? And why not choose $h_0$ to maximise the
# likelihood of the training events?
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
#
# With that start every $n_j$ is 0, so $\kappa = 0$ and the E step returns $p_{ii} = 1$ again. The iteration multiplies
# probabilities, and can never revive one that is zero.
#
# As $h_0$ shrinks, each event's own kernel makes $\mu(x_i, y_i)$ grow like $h_0^{-2}$, while the integral of $\mu$ stays
# the same. The likelihood grows without bound. A bandwidth must be judged on events that the fit has not seen.
# :::
#
# :::{admonition} Exercise 3
# :class: exercise
#
# Fit the first two thirds of the catalog with several bandwidths $h_0$. Score each on the events that it saw
# and on those that it did not. Which bandwidth should win, given that the true background is uniform?
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
#
# A wide one, since there is no detail to lose. The training score, per event, says the opposite.
# :::

# %% tags=["hide-cell"]
split, scores = START + 2 * days // 3 * DAY, {}
for bandwidth in (0.1, 0.3, 2.0):
    model = fx.fit(catalog.between(START, split), "CS-1:1", bandwidth=bandwidth)
    seen, unseen = model.likelihood(catalog), model.likelihood(catalog, split, catalog.end)
    scores[bandwidth] = {
        "training": seen.total / seen.events,
        "held out": unseen.total / unseen.events,
    }
pd.DataFrame(scores).T.rename_axis("bandwidth").round(2)
