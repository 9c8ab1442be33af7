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
# # Building auto
#
# The paper's recipe has bandwidths set by hand, in degrees and days that suit a subduction zone, and its variant is
# picked by the forecast year itself. The package's default model, `auto`, takes those decisions from the training data.
#
# You need [MISD](03_misd.ipynb) and the idea of a [varying productivity](06_productivity.ipynb). You will be able to write
# `auto`'s fit in NumPy, and to read what it chose. You can also [run this chapter](../book/running.md). Here the model is
# *frozen* once it is fitted; by default it also [goes on learning](13_large_earthquake.ipynb) as it forecasts.

# %% tags=["parameters"]
days = 1200  # the length of the simulated catalog
contrast = 3  # its α in the east over its α in the west
study = "chile-a"  # a named study, or the path of a study file
seed = 0

# %% tags=["hide-input"]
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import display
from scipy.special import gammainc, ndtr, softmax

import flexetas as fx
from flexetas import book, plots
from flexetas.book import lookalikes

book.start(
    "building_auto",
    globals(),
    days=book.number(300, 4000, whole=True, closed=True),
    contrast=book.number(0.01, 100),
)
plots.use_style()
if book.is_default("study"):
    # The chapter on Chile discusses this catalog's completeness and mixed magnitudes.
    warnings.filterwarnings("ignore", ".*(completeness|types are mixed)", fx.FlexetasWarning)
START, DAY = np.datetime64("2000-01-01"), np.timedelta64(1, "D")

# %% [markdown]
# ## What needs mending
#
# The paper smooths $g$ in $\ln(1 + \Delta t)$, which is nearly linear below a day, so it blurs the first hours into a
# plateau. {numref}`fig-auto-parts` sets it beside `auto` on real events. The paper's $\kappa$ also follows the few large events
# wherever they lead ({numref}`fig-chile-kappa`).

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Triggering by lag in a real study, under auto and under the paper's simplest model.", "name": "fig-auto-parts"}, "image": {"alt": "Two curves. The paper's lag density is flat below a few hours, while auto's peaks far higher, at some minutes."}}
setup = fx.studies.get_study(study)
chosen = setup.fit("auto", learning=False)
figure, ax = plt.subplots(figsize=(5, 2.8))
for model in (chosen, setup.fit("CS-1:1")):
    plots.lag_curve(model, ax=ax).set_title(setup.name)
plt.show()

# %% [markdown]
# We keep the E step, {eq}`eq-e-step`, and rebuild the M step one part at a time, on a catalog whose truth we know. The arrays
# `lag` and `r` have one entry for each pair of an event $i$ and an earlier event $j$.

# %%
truth = fx.studies.planted_model(contrast=contrast)
catalog = truth.simulate(START, START + days * DAY, seed=seed)
t, x, y, m = (catalog.time - START) / DAY, catalog.longitude, catalog.latitude, catalog.magnitude
N, side = len(t), 6
i, j = np.tril_indices(N, -1)
lag, r = t[i] - t[j], np.hypot(x[i] - x[j], y[i] - y[j])
print(f"{N} events and {len(lag):,} pairs")

# %% [markdown]
# ## Triggering as a mixture of scales
#
# No one bandwidth suits both seconds and years. So let $g_2$ mix 20 bumps whose times $\tau_l$ grow geometrically, and $g_1$
# mix 12 Gaussians whose widths $\sigma_k$ do the same:
#
# $$
# \begin{aligned}
# g_2 &= \sum_l \pi_l\, \frac{\Delta t\, e^{-\Delta t / \tau_l}}{\tau_l^2}, \\
# g_1 &= \sum_k \pi'_k\, \frac{e^{-r^2 / 2 \sigma_k^2}}{2 \pi \sigma_k^2}.
# \end{aligned}
# $$ (eq-mixture)
#
# The ranges come from the region and the period, so one rule serves a trench and a single fault. With 20 and 12 scales,
# neighbours differ by a factor of about two, and overlap enough to leave no ripples.

# %%
tau = np.geomspace(3e-5, days / 6, 20)
sigma = np.geomspace(1 / 8000, 1 / 4, 12) * side * np.sqrt(2)


def bumps(lag):
    return lag[:, None] * np.exp(-lag[:, None] / tau) / tau**2  # a column for each scale


def gaussian(r, h):
    return np.exp(-0.5 * (r / h) ** 2) / (2 * np.pi * h**2)


# %% tags=["hide-input"] mystnb={"figure": {"caption": "Twenty bumps with the weights of a straight line, for p = 1.2. Their sum is a power law between the shortest scale and the longest.", "name": "fig-scale-mixture"}, "image": {"alt": "On logarithmic axes, twenty overlapping arches descend to the right, and their sum runs along their tops as a straight line."}}
lags = np.geomspace(1e-5, 3000, 400)
parts = bumps(lags) * softmax(-0.2 * np.log(tau))
figure, ax = plt.subplots(figsize=(5, 2.8))
ax.loglog(lags, parts, color="C0", lw=0.6)
ax.loglog(lags, parts.sum(axis=1), "k")
ax.set(xlabel="Lag (days)", ylabel="$g_2$ (per day)", ylim=(1e-6, 1e4))
plt.show()

# %% [markdown]
# Write the weights as $\pi_l \propto e^{w_l}$. If $w_l$ is a *straight line* in $l$, the mixture is Omori's law
# ({numref}`fig-scale-mixture`, and Exercise 1). A straight line in $k$ is likewise a power law in distance, and a straight
# $\ln \kappa$ is an exponential productivity. Straight lines are parametric ETAS.
#
# ## One regression for every curve
#
# That suggests the estimator: let the lines bend, but charge for it. Each part of $Q$ in {eq}`eq-q` is a Poisson
# log-likelihood of counts $n_k$ with means $e_k = E_k \exp(\mathbf x_k^\top \mathbf w)$, for an exposure $E_k$ and a row
# $\mathbf x_k$ of a design matrix. We maximise
#
# $$
# \begin{aligned}
# & \sum_k \left( n_k \ln e_k - e_k \right) \\
# & \quad - \frac{1}{2 s^2} \sum_k \left( \Delta^2 w_k \right)^2,
# \end{aligned}
# $$ (eq-penalised)
#
# where $\Delta^2 w_k = w_{k-1} - 2 w_k + w_{k+1}$ is a bend, and $s$ the size of one that costs little.
# The penalty is $\mathbf w^\top B\, \mathbf w / 2$ for a banded matrix $B$.
# The gradient is $X^\top (\mathbf n - \mathbf e) - B \mathbf w$ and the curvature $X^\top \mathrm{diag}(\mathbf e) X + B$, which gives
# a Newton step. With few events the penalty rules and the fit is close to ETAS. With many, it bends where they insist.


# %%
def newton(w, X, n, exposure, s):
    bends = np.diff(np.eye(len(w)), 2, axis=0)
    B = bends.T @ bends / s**2 + 1e-3 * np.eye(len(w))  # a weak pull holds what no data reach
    e = exposure * np.exp(X @ w)
    step = np.linalg.solve(X.T * e @ X + B, X.T @ (n - e) - B @ w)
    return w + step / max(np.abs(step).max(), 1)


# %% [markdown]
# ### Counts and exposures for the scales
#
# A pair's $p_{ij}$ is shared among the bumps as the E step shares an event among parents: in proportion to their heights at
# its lag. Summed over pairs, that is the count $n_l$. Here $X$ is the identity and $s = 0.5$.
#
# The exposure mends a fault of MISD, which counts unseen offspring as never born. Let $Z_{jl}$ be the mass of bump $l$ that
# comes before the period ends, and $Z'_j$ the mass of $g_1$ around $j$ that lies inside the region. Then
#
# $$
# E_l = \sum_j \kappa(m_j)\, Z'_j\, Z_{jl},
# $$
#
# and the same holds for the Gaussians with time and space exchanged.


# %%
def inside(h):
    across = [ndtr((side - z[:, None]) / h) - ndtr(-z[:, None] / h) for z in (x, y)]
    return across[0] * across[1]  # a row for each event


in_time, Z_time = bumps(lag), gammainc(2, (days - t)[:, None] / tau)
in_space, Z_space = gaussian(r[:, None], sigma), inside(sigma)


def improve_scales(w, heights, p, exposure):
    pi = softmax(w)
    n = pi * (p / (heights @ pi + np.finfo(float).tiny) @ heights)
    return newton(np.log(pi), np.eye(len(w)), n, exposure, s=0.5)


# %% [markdown]
# ### Productivity
#
# $\ln \kappa$ is a broken line with a knot every half magnitude, and $\mathbf w$ holds its heights there. Row $j$ of $X$ has the
# two weights that interpolate $m_j$ between its knots. The count is $j$'s offspring $n_j$, and the exposure is the mass of its
# $g$ that could be seen. Large events are few, so we make this line stiffer, with $s = 0.1$.

# %%
knots = np.arange(4, 7.1, 0.5)
X = np.column_stack([np.interp(m, knots, unit) for unit in np.eye(len(knots))])
print(f"The row of an M {m[0]:.2f}: {X[0].round(2)}")

# %% [markdown]
# ## A background judged on other years
#
# Let $f_1, \dots, f_5$ be kernel densities of the background events, and $f_6$ uniform. The five bandwidths are 1/8 to 2 times
# an event's distance to the twelfth nearest background event, a count that is local but not noisy. The background is
#
# $$
# \mu = \sum_l \rho_l\, f_l, \qquad
# \rho_l \leftarrow \frac{1}{T} \Big( \tfrac12 + \sum_i p_{ii}\, \frac{\rho_l f_{il}}{\mu_i} \Big),
# $$ (eq-blend)
#
# where $f_{il}$ and $\mu_i$ are the values at event $i$. The update shares each $p_{ii}$ among the layers, and the half event
# keeps any layer from dying out. But each event sits on the peak of its own kernel, so the narrowest layer would take all.
# We therefore cut the period into three blocks, and make $f_{il}$ from the two blocks that do *not* hold $i$. A narrow layer then
# earns weight only if the same spots are active again in other years.

# %%
apart = np.hypot(x[:, None] - x, y[:, None] - y)
block = (3 * t / days).astype(int)


def layers(p_ii, allowed):
    """f[i, l]. The kernel of event k counts at event i if allowed[i, k]."""
    drawn = np.diff(np.floor(np.cumsum(p_ii) + 0.5), prepend=0) > 0  # a declustered catalog
    spacing = np.sort(apart[:, drawn])[:, 11]
    weights = allowed * p_ii / (allowed @ p_ii)[:, None]
    columns = [
        (weights * gaussian(apart, h) / inside(h[:, None]).T).sum(axis=1)
        for h in np.outer([1 / 8, 1 / 4, 1 / 2, 1, 2], spacing)
    ]
    return np.column_stack([*columns, np.full(N, 1 / side**2)])


def improve_rates(rho, f, p_ii):
    return (0.5 + rho * (p_ii / (f @ rho) @ f)) / days


# %% tags=["hide-input"] mystnb={"figure": {"caption": "How the true background events are shared among the six layers. The true background is uniform.", "name": "fig-auto-layers"}, "image": {"alt": "Pairs of bars for six layers. Judged on the same events, the narrowest layer has nearly everything. Judged on other blocks, the widest and the uniform layers have it."}}
is_background = 1.0 * (catalog.table["parent"].to_numpy() < 0)
other_blocks = block[:, None] != block
figure, ax = plt.subplots(figsize=(5, 2.5))
for allowed, label, shift in (
    (np.ones((N, N)), "Judged on the same events", -0.2),
    (other_blocks, "Judged on other blocks", 0.2),
):
    f, rho = layers(is_background, allowed), np.ones(6)
    for _ in range(300):
        rho = improve_rates(rho, f, is_background)
    ax.bar(np.arange(6) + shift, rho / rho.sum(), 0.4, label=label)
ax.set_xticks(range(6), ["1/8", "1/4", "1/2", "1", "2", "uniform"])
ax.set(xlabel="Bandwidth (times the spacing)", ylabel="Share of the background")
ax.legend(loc="upper center")
plt.show()

# %% [markdown]
# {numref}`fig-auto-layers` compares the two ways to judge. With the second, the paper's $h_0$ is no longer needed.
#
# ## The whole fit
#
# Start from straight lines, and alternate the steps. The layers are costly, so we smooth them only three times.

# %%
w_time, w_space, w_kappa = np.zeros(20), -0.5 * np.abs(np.arange(12) - 5), knots - 5.5
rho, p_ii = np.full(6, N / days / 12), np.full(N, 0.5)
for iteration in range(150):
    if iteration % 50 == 0:
        f = layers(p_ii, other_blocks)
    # The E step.
    kappa = np.exp(X @ w_kappa)
    terms = kappa[j] * (in_time @ softmax(w_time)) * (in_space @ softmax(w_space))
    intensity = f @ rho + np.bincount(i, terms, N)
    p_ii, p = f @ rho / intensity, terms / intensity[i]
    # The M step.
    w_time = improve_scales(w_time, in_time, p, kappa * (Z_space @ softmax(w_space)) @ Z_time)
    w_space = improve_scales(w_space, in_space, p, kappa * (Z_time @ softmax(w_time)) @ Z_space)
    n, seen = np.bincount(j, p, N), (Z_time @ softmax(w_time)) * (Z_space @ softmax(w_space))
    w_kappa = newton(w_kappa, X, n, seen, s=0.1)
    rho = improve_rates(rho, f, p_ii)

# %% [markdown]
# This is the package's *plain* model, which has no optional ingredient. The package adds a weak prior on the slope of
# $\ln \kappa$, continues it straight past the largest magnitude seen, and tabulates its curves on grids. Late and far offspring
# look like background, so it also leans the tails of $g$ on the usual power laws. By default it
# lets the background drift and allows for missed events, which we turn off here.

# %%
plain = fx.fit(catalog, "auto", ingredients=[], drift=False, completeness=False, learning=False)
gap = np.abs(plain.events["background_probability"] - p_ii)
print(f"p_ii differs by {gap.mean():.3f} on average and {gap.max():.2f} at most.")
print(f"Background events: {p_ii.sum():.0f} estimated, {is_background.sum():.0f} true")

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The densities of lag and distance that our NumPy fit finds, beside the truth.", "name": "fig-auto-by-hand"}, "image": {"alt": "Two panels on logarithmic axes. The estimates follow the true curves, flat and then falling, and stray in the far tails."}}
rs, lags = np.geomspace(1e-3, 9, 200), np.geomspace(1e-4, 36500, 200)
g = truth.triggering_density(rs[:, None], lags)
figure, (left, right) = plt.subplots(1, 2, figsize=(7, 2.7))
left.loglog(lags, np.trapezoid(2 * np.pi * rs * g.T, rs), "k", label="Truth")
left.loglog(lags, bumps(lags) @ softmax(w_time), "C0--", label="By hand")
left.set(xlabel="Lag (days)", ylabel="$g_2$ (per day)", xlim=(1e-3, days), ylim=(1e-6, 10))
left.legend()
right.loglog(rs, np.trapezoid(g, lags), "k")
right.loglog(rs, gaussian(rs[:, None], sigma) @ softmax(w_space), "C0--")
right.set(xlabel="Distance (degrees)", ylabel="$g_1$ (per square degree)")
right.set(xlim=(2e-3, 2), ylim=(1e-5, 1e3))
plt.show()

# %% [markdown]
# No bandwidth was set for {numref}`fig-auto-by-hand`. Compare its short distances with those that kernel MISD blurs in
# {numref}`fig-kernel-curves`. The far tails rest on few pairs, and are weakly determined.
#
# ## An α that is shrunk
#
# Let $e_j$ be the offspring that the plain model expects to see from $j$, and $G_j$ a Gaussian of height 1 around it. Then
#
# $$
# \alpha = \frac{n_0 + \sum_j \omega_j\, n_j\, G_j}{n_0 + \sum_j \omega_j\, e_j\, G_j}.
# $$ (eq-shrunk)
#
# This is the paper's {eq}`eq-alpha` with two changes. The pseudo-count $n_0 = 5$ adds five offspring that came just as expected,
# so $\alpha \to 1$ where events are few. And the weights $\omega_j = 1 / (1 + e_j / 5)$
# keep $\omega_j e_j$ below 5, so that no one great sequence speaks for its whole neighbourhood.


# %%
def alpha(at_x, at_y, h, n_0):
    e = np.exp(X @ w_kappa) * seen
    G = np.exp(-0.5 * (np.hypot(at_x[..., None] - x, at_y[..., None] - y) / h) ** 2)
    return (n_0 + G @ (n / (1 + e / 5))) / (n_0 + G @ (e / (1 + e / 5)))


# %% tags=["hide-input"] mystnb={"figure": {"caption": "The plain ratio and the shrunk one, with the same narrow bandwidth. The true \u03b1 is one number on each side of the dashed line, and the colour bar marks both.", "name": "fig-auto-alpha"}, "image": {"alt": "Two maps, mostly low in the west and high in the east. The plain ratio has dark blotches near zero; the shrunk one is paler and smoother."}}
east, north = np.meshgrid(*[np.linspace(0, side, 60)] * 2)
figure, axes = plt.subplots(1, 2, figsize=(6.6, 2.9), sharey=True)
for ax, n_0 in zip(axes, (0, 5), strict=True):
    logs = np.log2(alpha(east, north, 0.3, n_0))
    mesh = ax.pcolormesh(east, north, logs, cmap="RdBu_r", vmin=-2, vmax=2)
    ax.axvline(side / 2, color="k", ls="--", lw=0.8)
    ax.set(title=f"$n_0 = {n_0}$", xlabel="x (degrees)", aspect=1)
axes[0].set_ylabel("y (degrees)")
bar = figure.colorbar(mesh, ax=axes, label="α", extend="both")
bar.set_ticks([-2, -1, 0, 1, 2], labels=["1/4", "1/2", "1", "2", "4"])
for place, level in zip((0.25, 0.75), np.array([1, contrast]) * 2 / (1 + contrast), strict=True):
    bar.ax.axhline(np.log2(level), color="k", lw=1.5)
    for ax in axes:
        label = {"ha": "center", "bbox": {"fc": "white", "ec": "none", "pad": 2}}
        ax.text(place * side, 0.25, f"true: {level:.2g}", **label)
plt.show()

# %% [markdown]
# Shrinking ({numref}`fig-auto-alpha`) removes noise, and weakens any true contrast: a good bargain for a forecast.
#
# ## A rate that changes
#
# So far $\mu$ has been constant in time, and that is a trap. Here are events of which *none* is triggered, at a rate that
# rises sevenfold in ten years. A steady background cannot follow them. But a $g$ with a heavy tail can: each event then
# raises the rate a little for years, and the rate climbs as they add up.

# %%
rising = lookalikes.independent("rising", events=300, seed=seed).catalog


def with_and_without_a_drift(catalog):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(branching ratio|bounds)")  # the table shows the harm
        fits = {
            "etas, with a steady background": fx.fit(catalog, "etas", drift=False),
            "etas": fx.fit(catalog, "etas"),
            "auto": fx.fit(catalog),
        }
    rows = {
        name: {
            "Triggered": f"{1 - model.events['background_probability'].mean():.0%}",
            "Branching ratio": f"{model.branching_ratio:.2f}",
        }
        for name, model in fits.items()
    }
    return fits["auto"], pd.DataFrame(rows).T


drifting, table = with_and_without_a_drift(rising)
table

# %% [markdown]
# By default `etas` and `auto` multiply $\mu$ by a level $b(t)$. With $g$ held, a new level $b'$ changes each event's $\lambda_i$ by the factor
# $p_{ii}\, b'_i / b_i + 1 - p_{ii}$, so the likelihood of any level follows from the E step. The prior of $\ln b$ is a random
# walk. Its steps get the size with the greatest evidence, and without enough evidence $b$ stays 1. The level is first
# estimated two iterations into the fit, before the tail of $g$ has taken its place.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Independent events at a rising rate, and what the default fit makes of them.", "name": "fig-auto-rising"}, "image": {"alt": "Bars of the observed rate rise over ten years, and the line of the background rises with them. Below, the detected share is flat."}}
_, ax = plt.subplots(figsize=(6.6, 3.4))
plots.rate_history(drifting, ax=ax)
plt.show()

# %% [markdown]
# A better network also makes the count rise. The magnitudes tell the two apart: a change of rate leaves their mix as it is, and
# a change of detection does not. The lower panel of {numref}`fig-auto-rising` comes from them alone, by the law in
# [Changing catalogs](../book/incomplete.md).
#
# The trap is real. Gas production at Groningen, in the Netherlands, induces earthquakes at a rate that grew over the years.
# The book shows KNMI's events of M 1.5 and more in that field. A rerun on another study shows that study instead.

# %%
real = chosen
if book.is_default("study"):
    real, table = with_and_without_a_drift(lookalikes.groningen())
    display(table)

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The background and the detection that auto finds in a real catalog.", "name": "fig-auto-real-rate"}, "image": {"alt": "Bars of the observed rate through the years, the line of the background, and below them the detected share."}}
place = "Groningen" if book.is_default("study") else setup.name
_, ax = plt.subplots(figsize=(6.6, 3.4))
plots.rate_history(real, ax=ax).set_title(place)
plt.show()

# %% tags=["remove-input"]
early, late = real.over_time([real.start, real.end])["background"] * 365.25
course = f"goes from {early:,.0f} to" if real.drift else "is steady, at"
book.say(f"**In {place} the background {course} {late:,.0f} events a year.**")

# %% [markdown]
# The branching ratio counts offspring over 100 years. With a few hundred events `etas` can still give its $g$ a slow tail, and
# so a high ratio, where `auto`'s prior on the tail holds it back.
#
# A forecast starts from the level at the right of {numref}`fig-auto-real-rate`. The model does not know why a level changed, so it
# cannot foresee what a change in gas production will do.
#
# ## Choosing the ingredients
#
# $\alpha$ is one of seven ingredients that may be added to the plain model.
#
# | Ingredient | What it adds |
# |---|---|
# | `magnitude-scaling` | Distances grow exponentially with the parent's magnitude. |
# | `broad-alpha`, `fine-alpha` | Equation {eq}`eq-shrunk`, with a bandwidth of 1/15 or 1/45 of the region's diameter. |
# | `depth` | A factor on $\kappa$, by the parent's depth. |
# | `interaction` | A smooth surface added to $\ln (\pi'_k \pi_l)$, so that $g$ does not separate. It averages 0 along each axis, so it cannot stand in for the tails. |
# | `ellipse`, `local-ellipses` | One $\eta$ and $\theta$, or a field of them, estimated from the events. |
#
# They are tried in this order. A candidate is fitted to the first half of the training period and scored on the third
# quarter, then fitted to three quarters and scored on the last. It is kept if it gains more than 2.5 in held-out
# log-likelihood over the best model so far (Exercise 2). Of two names in one row, at most one is kept. Our simulated
# events have no depths, so `depth` is not tried.


# %%
def trials(model):
    tried = model.estimates.dropna()
    return tried[["kept"]].assign(gain=tried["gain"].map("{:+z.1f}".format)).rename_axis(None)


trials(fx.fit(catalog, learning=False))

# %% [markdown]
# One catalog proves little. These larger ones are plain, or have one strong feature planted: $\alpha$ three times as high in the
# east, an ellipse with $\eta = 3$, or late offspring that fall three times as far away. Weaker features would be found less often.

# %% tags=["hide-input"]
by_truth = book.read_results("structure").table.groupby("truth", sort=False)
columns = {
    "Catalogs": by_truth.size(),
    "Right choice": by_truth["right"].sum(),
    "Something needless": by_truth["needless"].agg(np.count_nonzero),
}
pd.DataFrame(columns).rename_axis(None)

# %% [markdown]
# `flexetas reproduce --only structure` rewrites that table.
#
# ## What it chooses for a real catalog
#
# These are the trials behind the `auto` of {numref}`fig-auto-parts`.

# %%
trials(chosen)

# %% tags=["remove-input"]
kept = ", ".join(f"`{name}`" for name in chosen.settings["ingredients"]) or "no ingredient"
book.say(f"**For {setup.name}, auto keeps {kept}**, from {len(chosen.catalog):,} training events.")

# %% [markdown]
# The rule can choose wrongly, since a quarter of a training period is a small sample. An ingredient that it leaves out is not
# thereby absent from the Earth. [The contest](14_beyond.ipynb) asks whether its choices pay.
#
# ## The paper's open questions
#
# | The paper leaves open | State | Here |
# |---|---|---|
# | Bandwidths chosen objectively | done | the mixtures and the layers above |
# | Aftershock areas that grow with magnitude (the Utsu–Seki law) | done | `magnitude-scaling` |
# | The tests of CSEP | done | [the contest](14_beyond.ipynb), with pyCSEP |
# | Anisotropy that varies over space | partly | `local-ellipses`, from the epicentres alone |
# | Depth | partly | `depth` scales $\kappa$, but distances are those on the map |
# | Ellipses from the fault planes of GlobalCMT | not done | no model reads a focal mechanism |
# | Stress change | not done | $g$ is symmetric about the parent, with no lobes or shadows |
# | Anisotropy in depth | not done | $g$ has two dimensions of space |
#
# ## Exercises
#
# :::{admonition} Exercise 1
# :class: exercise
#
# Show that the lag densities in {eq}`eq-mixture`, with weights $\tau_l^{1-p}$ on geometrically spaced $\tau_l$, add up to about a constant
# times $\Delta t^{-p}$. Where does that fail?
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
#
# Geometric spacing turns the sum into an integral over $d\tau / \tau$. With $z = \Delta t / \tau$,
#
# $$
# \begin{aligned}
# & \int_0^\infty \tau^{1-p}\, \frac{\Delta t\, e^{-\Delta t / \tau}}{\tau^2}\, \frac{d\tau}{\tau} \\
# & \quad = \Delta t^{-p} \int_0^\infty z^{p} e^{-z}\, dz.
# \end{aligned}
# $$
#
# It fails outside the range of the scales. Below the shortest the density stops rising, like Omori's $c$. Above the longest it
# dies away exponentially, like a taper.
# :::
#
# :::{admonition} Exercise 2
# :class: exercise
#
# Suppose that the simpler of two fitted models is exactly true. Show that the other beats it by more than 2.5 in held-out
# log-likelihood with a probability of at most $e^{-2.5} \approx 0.08$. Why may the rule still keep useless ingredients on real data?
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
#
# Both models were fixed before the held-out events, so their likelihood ratio $R = L_1 / L_0$ has the mean
# $\int (L_1 / L_0)\, L_0 = 1$ under the true one. By Markov's inequality $P(R > e^{2.5}) \le e^{-2.5}$. On real data neither model is
# true. One unusual sequence can give an ingredient a large gain that will not come again, and seven ingredients have seven tries.
# :::
#
# ## Further reading
#
# {cite:t}`reinhart2018` reviews the parametric and nonparametric estimators that this one lies between.
