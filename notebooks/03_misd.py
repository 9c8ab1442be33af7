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
# You need the E and M steps of the last chapter. You will be able to write MISD yourself, first for six
# events and then for a simulated catalog, and to say where it errs. You can also
# [run this chapter](../book/running.md).

# %% tags=["parameters"]
days = 3000  # the length of the simulated catalog
short_days = 500  # the part of it that the NumPy version fits
bins = 12  # in the histograms of distance and lag
study = "japan-a"  # the real catalog: a named study, or the path of a study file
seed = 0

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.colors import PowerNorm
from scipy.special import ndtr

import flexetas as fx
from flexetas import book, plots

book.start(
    "misd",
    globals(),
    days=book.number(300, 6000, whole=True, closed=True),
    short_days=book.number(100, 1000, whole=True, closed=True),
    bins=book.number(4, 50, whole=True, closed=True),
)
plots.use_style()
START, DAY = np.datetime64("2000-01-01"), np.timedelta64(1, "D")

# %% [markdown]
# ## One step, for six events
#
# We take up the six events with the probabilities of {numref}`fig-six-etas`, and from here on forget the formula
# that gave them.

# %%
truth = fx.studies.planted_model()
t, x, y, m = book.six_events()
lag, r = t[:, None] - t, np.hypot(x[:, None] - x, y[:, None] - y)  # row i, column j
pair = lag > 0
bumps = truth.magnitude_productivity(m) * truth.triggering_density(r, np.abs(lag))
terms = 0.3 * np.eye(6) + bumps * pair
P = terms / terms.sum(axis=1, keepdims=True)

# %% [markdown]
# ### The triggering density
#
# Let $g$ be a product, $g_1(r)\, g_2(\Delta t)$, and let $g_2$ be constant on each of some bins. If every offspring is
# seen, $g_2$ enters the $Q$ of {eq}`eq-q` only through $\sum p_{ij} \ln g_2(\Delta t_{ij})$. That is the log-likelihood of
# a sample of lags with the weights $p_{ij}$, and the likeliest step function is their **weighted histogram**:
#
# $$
# g_2 = \frac{\sum_{\Delta t_{ij} \in \text{bin}} p_{ij}}{\text{bin's width} \cdot \sum_{j < i} p_{ij}}.
# $$
#
# Bins are arbitrary, and in two dimensions most would be nearly empty. A kernel estimate replaces "in the same bin" by
# "nearby", with a Gaussian $G_h$ of bandwidth $h$. This is the version of the paper {cite:p}`kwon`. Lags run from seconds
# to years, and no one bandwidth suits both, so it smooths $v = \ln(1 + \Delta t)$ and changes variables back:
#
# $$
# g_2 = \frac{\sum_{j < i} p_{ij}\, G_h(v - v_{ij})}{Z(v)\, (1 + \Delta t) \sum_{j < i} p_{ij}}.
# $$ (eq-kernel-lag)
#
# Here $h$ is 0.2 standard deviations of $v$ over all pairs. The **edge correction** $Z(v)$ is the mass above zero of a
# kernel at $v$, and makes up for the part that would fall on negative lags. It does so in full only where the density is flat,
# so this $g_2$ [integrates to a little less than 1](09_simulation_study.ipynb#why-g-holds-less-than-1). To save time, the
# code gathers the pairs on a fine grid before it smooths them {cite:p}`wand1994`.


# %%
def gauss(z):
    return np.exp(-0.5 * z**2) / np.sqrt(2 * np.pi)


def density(at, values, weights):
    v = np.log1p(values)
    h, grid = 0.2 * v.std(), np.linspace(0, 1.5 * v.max(), 800)
    counts = np.bincount(np.rint(v / grid[1]).astype(int), weights, len(grid))
    smooth = gauss((grid[:, None] - grid) / h) @ counts / ndtr(grid / h)
    smooth /= h * weights.sum()  # a density in v
    return np.interp(np.log1p(at), grid, smooth) / (1 + at)


# %% tags=["hide-input"] mystnb={"figure": {"caption": "Left: the lag of each of the 15 pairs, with its probability. Right: the two estimates that these weights give.", "name": "fig-six-lags"}, "image": {"alt": "Stems that are tall at lags below half a day, with a shorter one at four days. A histogram and a smooth curve both peak near zero and have a low bump at four days."}}
figure, (left, right) = plt.subplots(1, 2, figsize=(7, 2.6), sharex=True)
left.stem(lag[pair], P[pair], basefmt=" ")
left.set(xlabel="Lag (days)", ylabel="Weight $p_{ij}$")
heights, edges = np.histogram(lag[pair], [0, 0.5, 1.5, 3, 6], weights=P[pair], density=True)
right.stairs(heights, edges, fill=True, color="lightgrey", label="Histogram")
lags = np.linspace(0, 6, 400)
right.plot(lags, density(lags, lag[pair], P[pair]), label="Kernel")
right.set(xlabel="Lag (days)", ylabel="$g_2$ (per day)")
right.legend()
plt.show()

# %% [markdown]
# In {numref}`fig-six-lags` the few likely pairs draw the curve, and the rest hardly count. Distances get the same
# treatment. Their density is then spread around a ring of length $2 \pi r$ to give $g_1$, with $r$ kept above 0.01° so
# that two events at one epicentre don't divide by zero.
#
# ### The productivity
#
# Event $j$ has $n_j$ expected children. Average that over events of similar magnitude:
#
# $$
# \kappa(m) = \frac{\sum_j n_j\, G_h(m - m_j)}{\sum_j G_h(m - m_j)}.
# $$ (eq-kernel-productivity)
#
# The sums leave out the last event, which has had no chance of children. Large magnitudes are rare, so $h$ widens to
# take in $K$ neighbours beyond the nearest, and is at least 0.05. For now we fix $K = 1$.


# %%
def nearness(at, m, K):
    gaps = np.abs(at[:, None] - m)  # a row for each magnitude in `at`
    h = np.maximum(np.sort(gaps)[:, K], 0.05)
    return gauss(gaps / h[:, None])


def productivity(at, m, n, K):
    G = nearness(at, m, K)
    return G @ n / G.sum(axis=1)


n = (P * pair).sum(axis=0)[:-1]

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The expected children of the first five events, and their kernel average with few neighbours and with many.", "name": "fig-six-productivity"}, "image": {"alt": "Five numbered points that rise with magnitude. One curve follows them closely and another is flatter."}}
figure, ax = plt.subplots(figsize=(5, 2.6))
sizes = np.linspace(4, 6, 200)
for K, dashes in ((1, "-"), (3, "--")):
    ax.plot(sizes, productivity(sizes, m[:-1], n, K), dashes, label=f"K = {K}")
for number, place in enumerate(zip(m[:-1], n, strict=True), 1):
    ax.plot(*place, "o", color="black", ms=4)
    ax.annotate(number, place, (4, 3), textcoords="offset points")
ax.set(xlabel="Magnitude", ylabel="Children, and κ")
ax.legend()
plt.show()

# %% [markdown]
# {numref}`fig-six-productivity` shows that $K$ matters. With more events we take the $K$ that best predicts each $n_j$
# from all the others.


# %%
def best_neighbours(m, n):
    def error(K):
        G = nearness(m, m, K)
        np.fill_diagonal(G, 0)  # leave each event out of its own prediction
        return np.sum((n - G @ n / G.sum(axis=1)) ** 2)

    ladder = np.geomspace(1, len(n) - 1, 1 + int(2 * np.log2(len(n) - 1)))
    return min(ladder.round().astype(int), key=error)


# %% [markdown]
# ### The background
#
# Spread each event's background probability around its epicentre, and divide by the time. At a distance $r_i$ from
# event $i$,
#
# $$
# \mu = \frac{1}{q\, T} \sum_i p_{ii}\, G_{h_i}(r_i).
# $$ (eq-kernel-background)
#
# The edge correction $q(x, y)$ is the mass inside the region of a kernel at $(x, y)$, with a fixed bandwidth $h_0$. Without
# it $\mu$ would sag near the border, where a place has neighbours on one side only {cite:p}`diggle2013`. With it, the
# background accounts for about $\sum p_{ii}$ events, as in {eq}`eq-count-over-exposure`.
#
# One bandwidth cannot suit both a crowded fault and an empty plain. So we make a pilot estimate with $h_0$, and let $h_i$ go
# as one over its square root {cite:p}`abramson1982`, with the geometric mean $h_0$. The paper has $h_0 = 0.5°$; our small
# square gets 0.15°.


# %%
def background(at_x, at_y, x, y, p_ii, box, T, h0):
    pilot = gauss(np.hypot(x[:, None] - x, y[:, None] - y) / h0) @ p_ii
    h = pilot**-0.5
    h *= h0 / np.exp(np.log(h).mean())
    q = ndtr((box[1] - at_x) / h0) - ndtr((box[0] - at_x) / h0)  # box is west, east, south, north
    q *= ndtr((box[3] - at_y) / h0) - ndtr((box[2] - at_y) / h0)
    east, north = at_x[..., None] - x, at_y[..., None] - y  # the last axis is the event
    kernels = gauss(east / h) * gauss(north / h) / h**2
    return kernels @ p_ii / (q * T)


# %% [markdown]
# ### The E step again
#
# Put the three estimates into {eq}`eq-e-step`, and one step of MISD is complete.


# %%
def step(P, t, x, y, m, box, T, h0=0.5, K=None):
    lag, r = t[:, None] - t, np.maximum(np.hypot(x[:, None] - x, y[:, None] - y), 0.01)
    pair, g = lag > 0, np.zeros_like(lag)
    lag, r, weights = lag[pair], r[pair], P[pair]
    g[pair] = density(lag, lag, weights) * density(r, r, weights) / (2 * np.pi * r)
    n = (P * pair).sum(axis=0)[:-1]
    kappa = productivity(m, m[:-1], n, K or best_neighbours(m[:-1], n))
    terms = np.diag(background(x, y, x, y, np.diag(P), box, T, h0)) + kappa * g
    return terms / terms.sum(axis=1, keepdims=True)


new = step(P, t, x, y, m, box=(0, 1, 0, 1), T=10, h0=0.15, K=1)

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Left: the kernel estimate of the background. Right: the probabilities after one step of MISD.", "name": "fig-six-step"}, "image": {"alt": "A map with a hill at event 1, one between events 2 and 6 and one in the corner by event 5, beside a triangular matrix much like that of ETAS."}}
figure, (left, right) = plt.subplots(1, 2, figsize=(7.2, 3.1), width_ratios=(1.1, 1))
east, north = np.meshgrid(*[np.linspace(0, 1, 80)] * 2)
mu = background(east, north, x, y, np.diag(P), box=(0, 1, 0, 1), T=10, h0=0.15)
figure.colorbar(left.contourf(east, north, mu, cmap="Blues"), label="μ (per square degree per day)")
book.numbered_events(x, y, m, ax=left)
book.probability_matrix(new, ax=right)
plt.show()

# %% [markdown]
# In {numref}`fig-six-step`, events 3 and 4 raise no hill of their own, since they were probably triggered. The matrix is
# much like the one that we began with, but event 6 has moved toward event 2. That is circular: this pair is itself the
# only evidence for the bump of $g_2$ at four days. MISD needs many pairs, so we simulate them from `planted_model`.

# %%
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
# ## Iterating from ignorance
#
# No formula need supply the first matrix. Start with $p_{ij} = 1 / i$, so that event $i$ is as likely to be background
# as to be the child of any one earlier event, and repeat `step` until no probability moves. Its arrays are square, so we
# give it only the first part of the catalog.

# %%
T = min(short_days, days)
short = catalog.between(START, START + T * DAY)
N = len(short)
P = [np.tri(N) / np.arange(1, N + 1)[:, None]]
for _ in range(300):
    P.append(step(P[-1], t[:N], x[:N], y[:N], short.magnitude, short.region.bounds, T))
    if np.abs(P[-1] - P[-2]).max() < 1e-4:
        break
print(f"{N} events, of which {(short.table['parent'] < 0).sum()} are background")
print(f"Σ p_ii goes from {np.trace(P[0]):.0f} to {np.trace(P[-1]):.0f} in {len(P) - 1} steps")

# %% [markdown]
# The matrix starts as an even wash ({numref}`fig-matrix`). Yet close pairs are more common than chance would make them,
# so the first $g$ has a small peak near zero. The E step moves probability to the pairs under that peak, which makes the
# next peak higher, and so on.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "A block of the matrix of probabilities, for 30 consecutive events. Row i shows where event i may have come from: the diagonal is the background, and column j is an earlier event. Circles in the last panel mark the true source, unless it came before the block.", "name": "fig-matrix"}, "image": {"alt": "Four triangular matrices. The first is almost blank. In later ones dark cells appear on the diagonal and just below it, and in the last most dark cells hold a circle."}}
parent = short.table["parent"].to_numpy()
source = np.where(parent < 0, np.arange(N), parent)
first = np.argmax(np.convolve(parent >= 0, np.ones(30), "valid"))
block = slice(first, first + 30)
figure, axes = plt.subplots(2, 2, figsize=(6.2, 5.5), sharex=True, sharey=True)
for ax, done, title in zip(
    axes.flat, (0, 1, 3, -1), ("Start", "Step 1", "Step 3", "Last step"), strict=True
):
    shown = np.where(np.tri(30), P[done][block, block], np.nan)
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
# The package calls this model `CS-1:1`: the productivity is **C**onstant over the map, $g$ is **S**eparable into $g_1 g_2$,
# and offspring fall in circles, whose axes are as **1:1**. It differs from ours only in the grids on which it tabulates
# its curves. [The whole algorithm](../book/algorithm.md), with the paper's three extensions, takes a hundred lines.

# %%
events = fx.fit(short, "CS-1:1", tolerance=1e-4).events
gap = np.abs(events["background_probability"] - np.diag(P[-1]))
print(f"p_ii differs by {gap.mean():.3f} on average and {gap.max():.2f} at most.")

# %% [markdown]
# The package never stores the matrix, so it can fit the whole catalog. Its model `histogram` is the binned version, and
# also allows for the offspring that fall outside the region or the period.

# %%
kernel = fx.fit(catalog, "CS-1:1")
histogram = fx.fit(catalog, "histogram", background="constant", bins=bins, units="degrees")
print(f"True background: {truth.estimates.loc['background_rate', 'estimate']:.2f} events a day")
for model in (kernel, histogram):
    rate = model.background_per_day
    right = fx.family_trees(model)["parent"] == catalog.table["parent"]
    print(f"{model.name}: {rate:.2f} a day; {right.mean():.0%} of events get their true source")

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Kernel and histogram MISD against the truth. Bars are 95% intervals that take the family trees as known, so they are somewhat too short. Bins with less than half an expected event are left out.", "name": "fig-kernel-curves"}, "image": {"alt": "Productivity rises with magnitude, and densities fall with distance and lag. Both estimates follow the truth, except that the kernel estimate is too wide over distance and too low at the longest lags."}}
figure, axes = plt.subplot_mosaic([["magnitude"] * 2, ["distance", "lag"]], figsize=(6.6, 5))
sizes, rs, lags = np.linspace(4, 7), np.geomspace(1e-3, 9, 200), np.geomspace(1e-4, 36500, 200)
for model, label, style in ((truth, "Truth", "k-"), (kernel, "Kernel", "C0--")):
    g = model.triggering_density(rs[:, None], lags)
    axes["magnitude"].semilogy(sizes, model.magnitude_productivity(sizes), style, label=label)
    axes["distance"].loglog(rs, np.trapezoid(g, lags), style)
    axes["lag"].loglog(lags, np.trapezoid(2 * np.pi * rs * g.T, rs), style)
for part, ax in axes.items():
    rows = histogram.estimates.query(f"part == {part!r} and events > 0.5")
    low, high = np.maximum(rows["from"], rows["to"] / 5), rows["to"]
    ax.hlines(rows["estimate"], low, high, color="C1", label="Histogram", zorder=3)
    ax.vlines(np.sqrt(low * high), rows["low"], rows["high"], color="C1", lw=0.8)
axes["magnitude"].set(xlabel="Magnitude", ylabel="κ (children)", yticks=[0.3, 1, 3])
axes["magnitude"].yaxis.set_major_formatter("{x:g}")
axes["magnitude"].minorticks_off()
axes["magnitude"].legend()
axes["distance"].set(xlabel="Distance (degrees)", ylabel="$g_1$ (per square degree)")
axes["distance"].set(xlim=(2e-3, 2), ylim=(1e-5, 1e3))
axes["lag"].set(xlabel="Lag (days)", ylabel="$g_2$ (per day)", xlim=(1e-3, days), ylim=(1e-7, 10))
plt.show()

# %% [markdown]
# ## A real catalog
#
# Nothing above needs the truth. Here are both estimators on the training years of a study, the kernel one with the
# bandwidth and the least distance that suit the region.

# %%
setup = fx.studies.get_study(study)
known = setup.catalog()
real = setup.fit("CS-1:1", known)
binned = setup.fit("histogram", known, bins=bins)
print(real)

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The productivity, and the density of offspring over distance and over lag, in the study's training years.", "name": "fig-real-curves"}, "image": {"alt": "Three plots on logarithmic axes, each with a smooth curve and a staircase: productivity against magnitude, and densities that fall with distance and with lag."}}
figure, axes = plt.subplot_mosaic([["magnitude"] * 2, ["distance", "lag"]], figsize=(6.6, 5))
for model, label in ((real, "Kernel"), (binned, "Histogram")):
    plots.productivity_curve(model, label=label, ax=axes["magnitude"])
    plots.distance_curve(model, label=label, ax=axes["distance"])
    plots.lag_curve(model, label=label, ax=axes["lag"])
axes["magnitude"].set_ylabel("κ (children)")
axes["distance"].set_ylabel("$g_1$ (per km²)")
axes["lag"].set_ylabel("$g_2$ (per day)")
plt.show()

# %% tags=["remove-input"]
day, month = real.triggering_density(real.settings["min_distance"], np.array([1, 30]))
small, larger = real.magnitude_productivity(real.min_magnitude + np.array([0, 1]))
shares = [model.events["background_probability"].mean() for model in (real, binned)]
book.say(
    f"""In {setup.name}, the kernel estimate of {{numref}}`fig-real-curves` falls between 1 and 30 days as Omori's law would
    with $p$ = {np.log(day / month) / np.log(30):.2f}. An event one unit of magnitude above the threshold has
    {larger / small:.1f} times the children of one at it. The kernel estimate takes {shares[0]:.0%} of the events as
    background, and the histogram {shares[1]:.0%}."""
)

# %% [markdown]
# ## What this means
#
# The kernel estimates of {numref}`fig-kernel-curves` follow the truth with no formula to lean on. Their
# faults are worth knowing, because they carry over to real catalogs.
#
# - **They are not exact M steps.** Smoothing gives up some of $Q$, so the likelihood need not rise at each
#   step. The fit is a fixed point rather than a maximum.
# - **Short distances are blurred.** The kernel is wider than these tight clusters, so the estimate puts
#   offspring too far out. A histogram with logarithmic bins can resolve them.
# - **The tails are weakly determined.** A child that comes years later, or lands far away, looks just like
#   background, and $\mu$ and $g$ can trade such events.
# - **Unseen offspring count as none.** Nothing in {eq}`eq-kernel-productivity` allows for children that come after $T$
#   or fall outside the region.
# - **Nothing is extrapolated.** $\kappa$ is bumpy, and stays flat beyond the largest magnitude seen.
#
# In return, each part is now a free curve that can be given more arguments. The paper changes
# one piece of the name `CS-1:1` at a time: [productivity that varies](06_productivity.ipynb),
# [ellipses for circles](07_anisotropy.ipynb), and [a $g$ that does not separate](08_interaction.ipynb).
# To judge those changes, we first need to [score a forecast](04_scoring.ipynb).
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
# As $h_0$ shrinks, each event's own kernel makes $\mu(x_i, y_i)$ grow like $h_0^{-2}$, while the integral of $\mu$ hardly
# changes. The likelihood grows without bound. A bandwidth must be judged on events that the fit has not seen.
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

# %% [markdown]
# ## Further reading
#
# {cite:t}`fox2016` give histogram MISD a varying background and error bars, and {cite:t}`mohler2011` use kernels
# in the same iteration. [Departures](../book/departures.md) lists where our version differs from the paper's.
