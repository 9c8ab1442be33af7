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
# # ETAS and stochastic declustering
#
# Which earthquakes are aftershocks? A catalog doesn't say. We could call everything within some
# distance and time of a large event its aftershock, but the answer would then be whatever we had put
# in. This chapter gives each event a *probability* of having been triggered by each earlier one. The
# probabilities come from a model, and the model is fitted with the help of the probabilities.
#
# You need the likelihood and the branching view of [Self-exciting processes](01_self_exciting.ipynb). You
# will be able to fit the standard model of earthquakes by the EM algorithm, and to decluster a catalog.
# You can also [run this chapter](../book/running.md).

# %% tags=["parameters"]
days = 1500  # the length of the simulated catalog
steps = 15  # of the EM algorithm written out below
study = "chile-a"  # a named study, or the path of a study file
seed = 0

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.optimize import minimize

import flexetas as fx
from flexetas import book, plots

book.start(
    "etas",
    globals(),
    days=book.number(300, 6000, whole=True, closed=True),
    steps=book.number(1, 1000, whole=True, closed=True),
)
plots.use_style()
START, DAY = np.datetime64("2000-01-01"), np.timedelta64(1, "D")


def rounded(table):
    digits = table.map(np.format_float_positional, precision=2, unique=False, fractional=False)
    names = {"background_rate": "rate", "estimate": "fit", "standard_error": "±"}
    return digits.replace(r"\.$", "", regex=True).rename(index=names, columns=names)


# %% [markdown]
# ## The E step: who triggered whom
#
# Return to the six events of {numref}`fig-hawkes`. At event $i$ the intensity is a sum,
# $\lambda_i = \sum_{j \le i} \lambda_{ij}$. Each earlier event $j$ gives a term $\lambda_{ij} = \kappa\, g(t_i - t_j)$,
# and we put the background on the diagonal, $\lambda_{ii} = \mu$. By the branching view, these sources are
# Poisson processes that run at once. The chance that the event came from one of them is that one's share
# of the total rate:
#
# $$
# p_{ij} = \frac{\lambda_{ij}}{\lambda_i}, \qquad p_{ii} = \frac{\mu}{\lambda_i}.
# $$ (eq-e-step)

# %%
t, x, y, m = book.six_events()
lag = t[:, None] - t  # row i, column j
earlier = lag > 0
g = np.exp(-np.abs(lag)) * earlier
terms = 0.5 * np.eye(6) + 1.0 * g  # μ = 0.5, κ = 1
P = terms / terms.sum(axis=1, keepdims=True)

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The E step for six events. Left: the intensity just before each, split by source; grey is the background. Right: each bar divided by its length.", "name": "fig-six-shares"}, "image": {"alt": "Six stacked bars beside a triangular matrix of probabilities. The first bar is all background. The fourth is the longest, and comes mostly from events 2 and 3."}}
figure, (left, right) = plt.subplots(1, 2, figsize=(7, 3.2))
parts = pd.DataFrame(g[:, :5], range(1, 7), [f"From {j}" for j in range(1, 6)])
parts.insert(0, "μ", 0.5)
parts.plot.barh(stacked=True, width=0.8, color=["lightgrey", *plots.COLOURS], ax=left)
left.set(xlabel="Intensity (events a day)", ylabel="Event i", ylim=(5.5, -0.5), xlim=(0, 3.1))
book.probability_matrix(P, ax=right)
plt.show()

# %% [markdown]
# Every row of {numref}`fig-six-shares` sums to 1. The diagonal holds the **background probabilities**. Event 1
# has nothing before it, while event 4 comes hard on two others, which share most of the blame. Below the
# diagonal, column $j$ sums to $n_j = \sum_{i > j} p_{ij}$, the expected number of event $j$'s children.
#
# ## The M step: counts over exposures
#
# The likelihood {eq}`eq-likelihood` has sums inside its logarithms, which tie all the parameters together. It has
# long flat ridges, where a general optimiser can stall {cite:p}`veen2008`. Suppose instead that we knew the
# parents, with $z_{ij} = 1$ if $i$ came from source $j$ and 0 otherwise. Each source would be a Poisson process
# of its own, and the log-likelihood would be $\sum z_{ij} \ln \lambda_{ij} - \int \lambda$. The
# expectation–maximisation (**EM**) algorithm {cite:p}`dempster1977` replaces each unknown $z_{ij}$ by its
# expectation $p_{ij}$, holds those fixed, and maximises
#
# $$
# Q = \sum_{j \le i} p_{ij} \ln \lambda_{ij} - \int \lambda.
# $$ (eq-q)
#
# Here $\int \lambda = \mu T + \kappa \sum_j H_j$, where $H_j$ is the part of event $j$'s bump that lies before $T$.
# Setting the derivatives in $\mu$ and $\kappa$ to zero gives
#
# $$
# \mu = \frac{\sum_i p_{ii}}{T}, \quad \kappa = \frac{\sum_j n_j}{\sum_j H_j}.
# $$ (eq-count-over-exposure)
#
# Both are **an expected count divided by an exposure**, like any estimate of a Poisson rate. Nearly
# every estimate in this book has that form. Now alternate the two steps.

# %%
mu, kappa, H = 0.5, 1.0, 1 - np.exp(t - 10)
for _ in range(4):
    terms = mu * np.eye(6) + kappa * g
    rate = terms.sum(axis=1)
    log_likelihood = np.log(rate).sum() - mu * 10 - kappa * H.sum()
    print(f"μ = {mu:.2f}, κ = {kappa:.2f}: ln L = {log_likelihood:.2f}")
    P = terms / rate[:, None]  # E step
    mu, kappa = np.trace(P) / 10, P[earlier].sum() / H.sum()  # M step

# %% [markdown]
# The likelihood rises at every step, and it must. For any rows of probabilities, Jensen's inequality gives
#
# $$
# \ln \lambda_i \ge \sum_j p_{ij} \ln \frac{\lambda_{ij}}{p_{ij}},
# $$
#
# with equality for those of {eq}`eq-e-step`. So $Q$, plus a term with no parameter in it, lies below $\ln L$
# everywhere. The E step lifts this bound until it touches $\ln L$ at the current parameters, and the M step
# moves to the bound's top.
#
# ## ETAS: places and magnitudes
#
# Real events $(x_i, y_i, t_i, m_i)$ lie in a region $W$, with magnitudes from $m_0$ up. The intensity becomes a
# rate per unit of area and time, and the integral in the likelihood runs over the region too:
#
# $$
# \begin{aligned}
# & \lambda(x, y, t) = \mu(x, y) \\
# & \quad + \sum_{t_j < t} \kappa(m_j)\, g(r, \Delta t),
# \end{aligned}
# $$ (eq-etas)
#
# where $r$ and $\Delta t$ are the distance and the lag from event $j$. The epidemic-type aftershock sequence
# model, **ETAS** {cite:p}`ogata1988,ogata1998`, gives each term a formula with factors for size, time and space:
#
# $$
# \begin{aligned}
# \kappa\, g &= k\, e^{a (m - m_0)}\, \frac{f(r)}{(\Delta t + c)^p}, \\
# f(r) &= \frac{q - 1}{\pi d} \Big(1 + \frac{r^2}{d}\Big)^{-q}.
# \end{aligned}
# $$ (eq-etas-kernel)
#
# Offspring grow exponentially in number with the parent's magnitude, thin out by Omori's law, and lie mostly
# within a few times $\sqrt d$. Their own magnitudes are fresh draws from the law of Gutenberg and Richter.
# The factor $f$ is a density, but the factor in time is not. For $p > 1$ it integrates to $c^{1-p} / (p - 1)$, so
# the mean number of children is
#
# $$
# \kappa(m) = \frac{k\, c^{1-p}}{p - 1}\, e^{a (m - m_0)}.
# $$
#
# The E step is the same as before, with the new terms. Give the six events places and magnitudes:


# %%
def f(r2, d, q):
    return (q - 1) / (np.pi * d) * (1 + r2 / d) ** -q


mu, k, a, c, p, d, q = 0.3, 0.06, 1.0, 0.3, 1.3, 0.006, 3
r2 = (x[:, None] - x) ** 2 + (y[:, None] - y) ** 2
bumps = k * np.exp(a * (m - 4)) * (np.abs(lag) + c) ** -p * f(r2, d, q)
terms = mu * np.eye(6) + bumps * earlier
P = terms / terms.sum(axis=1, keepdims=True)

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The six events on the map, and their probabilities under ETAS. Circles grow with magnitude; event 2 is an M 6.", "name": "fig-six-etas"}, "image": {"alt": "Events 2, 3, 4 and 6 lie close together, and 1 and 5 far from them. In the matrix, 1, 2 and 5 are background, and 3 and 4 are almost surely triggered."}}
figure, (left, right) = plt.subplots(1, 2, figsize=(7, 3.2))
book.numbered_events(x, y, m, ax=left)
book.probability_matrix(P, ax=right)
plt.show()

# %% [markdown]
# Compare {numref}`fig-six-etas` with {numref}`fig-six-shares`. Time alone left event 5 in doubt, but it is far from
# all the others, so it is background. Event 6 comes days late, yet close to the M 6, and stays in doubt.
#
# ## EM on a whole catalog
#
# Six events cannot fix seven parameters, so we simulate more. `planted_model`, which later chapters reuse, has the
# $k$, $a$, $c$, $p$, $d$ and $q$ of the last cell, and 0.3 background events a day over a square of 6°. A simulated
# catalog remembers each event's parent, which is what a real one hides ({numref}`fig-hidden-labels`).

# %%
truth = fx.studies.planted_model()
simulated = truth.simulate(START, START + days * DAY, seed=seed)
x, y, t = simulated.longitude, simulated.latitude, (simulated.time - START) / DAY
parent = simulated.table["parent"].to_numpy()
is_background = parent < 0
print(f"{len(simulated)} events, of which {is_background.sum()} are background")

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The simulated catalog around its most prolific event, as we would see it and as it was made.", "name": "fig-hidden-labels"}, "image": {"alt": "Two maps of the same events. In the second, triggered events are orange and joined to their parents by short lines, in small clusters."}}
figure, (left, right) = plt.subplots(1, 2, figsize=(7, 3.6), sharex=True, sharey=True)
area, child = 16 * 1.8 ** (simulated.magnitude - 4), np.flatnonzero(parent >= 0)
left.scatter(x, y, area, color="grey", ec="white", lw=0.3)
right.plot(x[[parent[child], child]], y[[parent[child], child]], color="grey", lw=0.6, zorder=0)
for chosen, colour, label in ((child, "C1", "Triggered"), (is_background, "C0", "Background")):
    right.scatter(x[chosen], y[chosen], area[chosen], colour, ec="white", lw=0.3, label=label)
centre, span = np.bincount(parent[child]).argmax(), np.array([-0.35, 0.35])
left.set(title="Seen", ylabel="y (degrees)", xlim=x[centre] + span, ylim=y[centre] + span)
right.set_title("Hidden")
plt.setp((left, right), xlabel="x (degrees)", aspect=1)
right.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
plt.show()

# %% [markdown]
# Take $\mu$ constant, and suppose that no offspring leave the region. As in {eq}`eq-count-over-exposure`,
# $\mu = \sum p_{ii} / (|W|\, T)$ and $k = \sum n_j / H$, where the exposure is
#
# $$
# H = \sum_j e^{a (m_j - m_0)} \int_0^{T - t_j}\! \frac{ds}{(s + c)^p}.
# $$
#
# With this best $k$, the term $-kH$ of $Q$ is a constant, and $\sum n_j \ln k$ is a constant minus $\sum n_j \ln H$.
# That leaves two small searches, over $(a, c, p)$ and over $(d, q)$:
#
# $$
# \begin{aligned}
# Q_\text{time} = {} & \sum_j n_j \big(a (m_j - m_0) - \ln H\big) \\
# & - p \sum_{j < i} p_{ij} \ln (\Delta t_{ij} + c), \\
# Q_\text{space} = {} & \sum_{j < i} p_{ij} \ln f(r_{ij}).
# \end{aligned}
# $$
#
# In the code, each array has one entry for each pair of events.

# %%
i, j = np.tril_indices(len(t), -1)
lag, r2 = t[i] - t[j], (x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2
excess, volume = simulated.magnitude - 4, 6 * 6 * days


def exposure(a, c, p):
    return np.exp(a * excess) @ ((days - t + c) ** (1 - p) - c ** (1 - p)) / (1 - p)


def e_step(mu, k, a, c, p, d, q):
    terms = k * np.exp(a * excess)[j] * (lag + c) ** -p * f(r2, d, q)
    rate = mu + np.bincount(i, terms)
    log_likelihood = np.log(rate).sum() - mu * volume - k * exposure(a, c, p)
    return mu / rate, terms / rate[i], log_likelihood


def m_step(p_ii, p_ij, a, c, p, d, q):
    n, likely = np.bincount(j, p_ij, len(t)), p_ij > 1e-6  # skip weightless pairs
    weight, soon, near = p_ij[likely], lag[likely], r2[likely]

    def in_time(a, c, p):
        timing = -p * weight @ np.log(soon + c)
        return a * n @ excess + timing - n.sum() * np.log(exposure(a, c, p))

    def in_space(d, q_less_1):
        return weight @ np.log(f(near, d, 1 + q_less_1))

    a, c, p = climb(in_time, a, c, p)
    d, q = climb(in_space, d, q - 1) + np.array([0, 1])
    return p_ii.sum() / volume, n.sum() / exposure(a, c, p), a, c, p, d, q


def climb(function, *start):
    def loss(logs):  # logarithms keep the parameters positive
        return -function(*np.exp(logs))

    return np.exp(minimize(loss, np.log(start), method="Nelder-Mead").x)


# %%
guess = 0.001, 0.01, 0.5, 0.01, 1.1, 0.001, 2.0  # a poor start for μ, k, a, c, p, d, q
for step in range(steps + 1):
    p_ii, p_ij, log_likelihood = e_step(*guess)
    if step in (0, 1, 2, 5, 10, steps):
        print(f"step {step:2}: ln L = {log_likelihood:.1f}, Σ p_ii = {p_ii.sum():.0f}")
    guess = m_step(p_ii, p_ij, *guess[2:])

# %% [markdown]
# ## The library call, and standard errors
#
# `fx.fit` runs the same algorithm in compiled code. It also allows for the offspring that leave the region,
# and takes longer strides by extrapolating from pairs of steps {cite:p}`varadhan2008`. The model
# `etas-uniform` has a constant background, and the options here make it exactly {eq}`eq-etas-kernel`.

# %%
plain = {"magnitude_scaling": False, "taper": False}
model = fx.fit(simulated, "etas-uniform", units="degrees", **plain)

table = model.estimates.loc[["background_rate", *"kacpdq"], ["estimate", "standard_error"]]
table.insert(0, "NumPy", [guess[0] * 6 * 6, *guess[1:]])
table.insert(0, "truth", truth.estimates["estimate"])
rounded(table).rename_axis(None)

# %% tags=["remove-input"]
apart = ((table["NumPy"] - table["estimate"]).abs() / table["standard_error"]).max()
book.say(f"After step {steps} the two fits differ by at most {apart:.1f} standard errors (±).")

# %% [markdown]
# `rate` is the background in events a day. The errors come from the curvature of $\ln L$ at its maximum:
# the estimates' covariance is about minus the inverse of its Hessian. It must be that of $\ln L$, not of $Q$, which
# treats the parents as known and would make us too sure.
#
# Are the probabilities themselves any good? Of the events that are given a background probability near
# 0.3, about three in ten should really be background. In a simulation we can count.

# %%
probability = model.events["background_probability"].rename("p_ii")
bins = pd.cut(probability, [0, 0.1, 0.5, 0.9, 1])
groups = pd.DataFrame({"predicted": probability, "true": is_background}).groupby(bins)
groups.mean().round(2).assign(events=groups.size())

# %% [markdown]
# ## A real catalog
#
# A real background is far from uniform. The model `etas` estimates it in each M step by smoothing the
# epicentres, each weighted by its $p_{ii}$. This is the **stochastic declustering** of
# {cite:t}`zhuang2002`. The package leaves an event's own kernel out of its $\mu$, so that no event is its
# own evidence of background.
#
# By default the model has two more parameters. First, $d$ grows as $e^{\gamma (m - m_0)}$, since a larger rupture
# spreads its aftershocks wider. Second, a taper $e^{-\Delta t / \tau}$ ends Omori's law at long lags. Real catalogs
# give $p$ near 1, and at $p \le 1$ an event would otherwise have infinitely many children. Distances are now in km.
# The fit also lets the background's level drift, and allows for [events that the network missed](../book/incomplete.md).

# %%
setup = fx.studies.get_study(study)
etas = setup.fit("etas")
catalog = etas.catalog
print(etas)
rounded(etas.estimates[["estimate", "low", "high"]]).rename_axis(None)

# %% tags=["remove-input"]
omori = etas.estimates.loc["p"]
book.say(
    f"""In {setup.name}, Omori's $p$ is {omori["estimate"]:.2f} ({omori["low"]:.2f} to {omori["high"]:.2f}), and the
    model takes {etas.events["background_probability"].mean():.0%} of the events as background."""
)
book.say(
    r"""The taper $\tau$ is known only to within a factor of several: five years say little about lags of a
    year. The caveat is about the catalog, and [the chapter on Chile](10_chile.ipynb) takes it up.""",
    if_default="study",
)

# %% [markdown]
# The columns `low` and `high` bound a 95% interval. The errors assume that
# the model is right and the background's shape known, so take them as the least that they could be.
#
# ### Declustering
#
# To **decluster** a catalog is to keep only its background events, as studies of long-term hazard do. Since
# we have probabilities rather than labels, `fx.decluster` keeps each event with the probability $p_{ii}$.
# Every seed gives another catalog, and their spread shows how much is in doubt. Even the largest event can go.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Left: the background probabilities. Right: the running count of all events, and of ten random declustered catalogs.", "name": "fig-declustering"}, "image": {"alt": "A histogram with peaks at zero and near one. Beside it, a rising curve with sudden steps lies above a bundle of smoother, lower curves."}}
figure, (left, right) = plt.subplots(1, 2, figsize=(7.2, 3), width_ratios=(2, 3))
left.hist(etas.events["background_probability"], np.linspace(0, 1, 21), rwidth=0.9)
left.set(xlabel="Background probability", ylabel="Events")
right.plot(catalog.time, np.arange(len(catalog)) + 1, color=plots.COLOURS[1], label="All events")
for draw in range(10):
    kept = fx.decluster(etas, seed=seed + draw)
    label = None if draw else "Declustered"
    right.plot(kept.time, np.arange(len(kept)) + 1, color=plots.COLOURS[0], lw=0.5, label=label)
right.set(xlabel="Time (UTC)", ylabel="Events so far")
right.legend()
plt.show()

# %% tags=["remove-input"]
clear = 1 - etas.events["background_probability"].between(0.1, 0.9).mean()
book.say(
    f"""In {{numref}}`fig-declustering`, {clear:.0%} of the events are clearly one thing or the other, with
    a probability under 0.1 or over 0.9. A step in the full count is an aftershock sequence. A bend in the
    declustered counts is a change in the background, whether in the Earth or in how the network reports
    magnitudes."""
)
book.say(
    "Here declustering removes the step of mid-2003, and what remains flattens during 2002.",
    if_default="study",
)

# %% [markdown]
# ### Family trees
#
# `fx.family_trees` hangs each event that is probably triggered from its likeliest parent.

# %%
trees = fx.family_trees(etas)
largest = trees.loc[trees["magnitude"].idxmax()]
family = trees[trees["family"] == largest["family"]]
links = family.loc[family["generation"] > 0, "parent_probability"]
print(f"The M {largest['magnitude']:.1f} belongs to a family of {len(family)} events.")
print(f"{(links > 0.5).sum()} of its {len(links)} links are more likely than not.")

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The family of the largest event. Circles grow with magnitude, and a darker link is a likelier one.", "name": "fig-family-tree"}, "image": {"alt": "Latitude against the logarithm of time, with lines fanning out from one large circle to its children, and from some of those to later generations."}}
plots.family_tree(etas)
plt.show()

# %% tags=["remove-input"]
if largest["generation"] > 0:
    first = family.loc[family["generation"].idxmin()]
    wait = (largest["time"] - first["time"]) / DAY
    origin = f"descends from an M {first['magnitude']:.1f} that came {wait:,.2f} days before it"
else:
    origin = "is the first of its family"
book.say(f"The largest event of {{numref}}`fig-family-tree` {origin}.")

# %% [markdown]
# An event in a dense cluster has several plausible parents, so its link is faint. Trust a family more than its links.
#
# ## What this means
#
# The matrix of $p_{ij}$ is the centre of the method. It answers the question that we began with, and it
# turns one hard fit into a few easy ones. But it is only as right as {eq}`eq-etas-kernel`. If real
# offspring decay in some other way, the fit will bend the probabilities to suit its formula. The
# [next chapter](03_misd.ipynb) keeps the E step and does without the formula.
#
# ## Exercises
#
# :::{admonition} Exercise 1
# :class: exercise
#
# Replace $f$ by the Gaussian $e^{-r^2 / 2d} / (2 \pi d)$, and derive the M step for $d$.
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
#
# The last part of $Q$ becomes $-\sum p_{ij} \big(r_{ij}^2 / 2d + \ln 2 \pi d\big)$. Its derivative vanishes at
# $d = \sum p_{ij}\, r_{ij}^2 \big/ 2 \sum p_{ij}$, a weighted variance. The package fits this model with
# `space_kernel="gaussian"`.
# :::
#
# :::{admonition} Exercise 2
# :class: exercise
#
# Let $\kappa(m) = \kappa_0\, e^{a (m - m_0)}$, and let $m - m_0$ be exponential with the rate
# $\beta = b \ln 10$. Find the branching ratio. What happens if $a \ge \beta$?
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
#
# It is the mean of $\kappa$, which is $\int_0^\infty \kappa_0\, e^{a s} \beta e^{-\beta s}\, ds = \kappa_0\, \beta / (\beta - a)$.
# When $a < \beta$, small events together trigger more than large ones do, by weight of numbers. When
# $a \ge \beta$ the integral diverges, and only a largest possible magnitude keeps the ratio finite.
# :::
#
# :::{admonition} Exercise 3
# :class: exercise
#
# Why not decluster by keeping the events with $p_{ii} > 1/2$? Compare the two counts in the real catalog.
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
#
# Keeping each event with the probability $\mu / \lambda$ thins a process of intensity $\lambda$ to one of
# intensity $\mu$. A cut at 1/2 does not. It removes *every* event where $\lambda > 2 \mu$, which leaves a hole
# after each large earthquake, and keeps every event elsewhere, triggered or not.
# :::

# %% tags=["hide-cell"]
chances = etas.events["background_probability"]
print(f"Expected background events: {chances.sum():.0f}. Above one half: {(chances > 0.5).sum()}.")

# %% [markdown]
# ## Further reading
#
# {cite:t}`veen2008` develop EM for ETAS, and {cite:t}`zhuang2004` use the probabilities to test its formulas.
