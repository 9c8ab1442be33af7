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
# The model is the epidemic-type aftershock sequence, **ETAS** {cite:p}`ogata1988,ogata1998`: the
# [Hawkes process](01_self_exciting.ipynb) with places and magnitudes added.

# %% tags=["parameters"]
days = 1500  # the length of the simulated catalog
steps = 15  # of the EM algorithm written out below
study = "chile-a"  # a name from fx.studies.STUDY_NAMES
seed = 0

# %% tags=["hide-input"]
from flexetas.studies.parameters import check_parameters, print_caveats

check_parameters(globals())
print_caveats()

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.optimize import minimize

import flexetas as fx
from flexetas import plots

plots.use_style()
START, DAY = np.datetime64("2000-01-01"), np.timedelta64(1, "D")


def two_digits(value):
    return np.format_float_positional(value, 2, unique=False, fractional=False).rstrip(".")


# %% [markdown]
# ## What a catalog hides
#
# A simulated catalog remembers each event's parent, so it lets us see what we are looking for.
# {numref}`fig-hidden-labels` shows one with and without that knowledge. It comes from
# `planted_model`, an ETAS model on a square of 6° with magnitudes from 4 up, which later chapters reuse.

# %%
truth = fx.studies.planted_model()
simulated = truth.simulate(START, START + days * DAY, seed=seed)
x, y, t = simulated.longitude, simulated.latitude, (simulated.time - START) / DAY
is_background = simulated.table["parent"].to_numpy() < 0
print(f"{len(simulated)} events, of which {is_background.sum()} are background")

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The first 400 days of a simulated catalog, as we would see it and as it was made.", "name": "fig-hidden-labels"}, "image": {"alt": "Two scatter plots of position against time. In the second, triggered events are orange and joined to their parents by nearly horizontal lines."}}
figure, (left, right) = plt.subplots(1, 2, figsize=(7.4, 3), sharex=True, sharey=True)
area = 7 * 3 ** (simulated.magnitude - 4)
left.scatter(t, y, area, color="grey", lw=0)
child = np.flatnonzero(~is_background)
parent = simulated.table["parent"].to_numpy()[child]
right.plot([t[parent], t[child]], [y[parent], y[child]], color="grey", lw=0.4, zorder=0)
for chosen, label in ((is_background, "Background"), (child, "Triggered")):
    right.scatter(t[chosen], y[chosen], area[chosen], lw=0, label=label)
left.set(title="Seen", xlabel="Time (days)", ylabel="y (degrees)", xlim=(0, min(days, 400)))
right.set(title="Hidden", xlabel="Time (days)")
right.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0, markerscale=0.7)
plt.show()

# %% [markdown]
# ## The model
#
# We observe events $(x_i, y_i, t_i, m_i)$ in a region $D$ over $[0, T]$, with magnitudes from $m_0$ up.
# The intensity is now a rate per unit of area and time:
#
# $$
# \lambda(x, y, t) = \mu(x, y) + \sum_{t_j < t} \kappa(m_j)\, g(x - x_j, y - y_j, t - t_j).
# $$ (eq-etas)
#
# As before, $\kappa$ counts direct offspring and $g$ is a probability density. ETAS gives their product
# a formula. At the distance $r$ and the lag $\Delta t$ from an event of magnitude $m$,
#
# $$
# \kappa\, g = \underbrace{k\, e^{a (m - m_0)}}_{\text{size}}\;
# \underbrace{(\Delta t + c)^{-p}}_{\text{time}}\;
# \underbrace{\frac{q - 1}{\pi d} \Big(1 + \frac{r^2}{d}\Big)^{-q}}_{\text{space, } f(r)}.
# $$ (eq-etas-kernel)
#
# Offspring grow exponentially in number with the parent's magnitude, thin out in time by Omori's law,
# and lie mostly within a few times $\sqrt d$ of it. Their own magnitudes are fresh draws from the law
# of Gutenberg and Richter, so a child can be larger than its parent. The model has no separate notion
# of foreshock, mainshock or aftershock.
#
# The argument that gave {eq}`eq-likelihood` works for small boxes of space and time too:
#
# $$
# \ell = \sum_i \ln \lambda_i - \int_0^T\!\!\iint_D \lambda\, dx\, dy\, dt,
# \qquad \lambda_i = \lambda(x_i, y_i, t_i).
# $$
#
# The magnitudes add a term of their own, which shares no parameter with this one and can be left aside.
#
# ## Fitting by EM
#
# Each $\lambda_i$ is a sum inside a logarithm, which ties all the parameters together. The likelihood
# has long flat ridges, and a general optimiser can stall on them {cite:p}`veen2008`. The cure is to
# ask what we would do if we knew the parents.
#
# ### If the parents were known
#
# Write $\lambda_i = \sum_{j \le i} \lambda_{ij}$, where $\lambda_{ij} = \kappa(m_j)\, g_{ij}$ is the term of
# an earlier event $j$, and $\lambda_{ii} = \mu(x_i, y_i)$ is that of the background. Let $z_{ij}$ be 1 if
# event $i$ came from source $j$, and 0 otherwise. By the branching view each source is a Poisson
# process, so their log-likelihoods add:
#
# $$
# \ell_{\text{complete}} = \sum_i \sum_{j \le i} z_{ij} \ln \lambda_{ij} - \iiint \lambda.
# $$
#
# The sum has moved outside the logarithm. The expectation–maximisation (EM) algorithm keeps this
# convenience by replacing the unknown $z_{ij}$ with their expectations.
#
# ### The E step: who triggered whom
#
# Several Poisson processes run at once, and an event occurs. The chance that it came from a given one
# is that one's share of the total rate:
#
# $$
# p_{ij} = \frac{\kappa(m_j)\, g_{ij}}{\lambda_i} \quad (j < i), \qquad
# p_{ii} = \frac{\mu(x_i, y_i)}{\lambda_i}.
# $$ (eq-e-step)
#
# The $p_{ij}$ form a triangular matrix whose rows sum to 1. (They have nothing to do with Omori's
# exponent $p$.) The diagonal holds the **background probabilities**. The rest of column $j$ sums to
# $n_j = \sum_{i > j} p_{ij}$, the expected number of event $j$'s children in the catalog.
#
# ### The M step: weighted fits
#
# Now hold the $p_{ij}$ fixed, and choose the parameters to maximise
#
# $$
# Q = \sum_i \sum_{j \le i} p_{ij} \ln \lambda_{ij} - \iiint \lambda.
# $$ (eq-q)
#
# Take $\mu$ constant for now, and suppose that no offspring leave the region. Let
# $H_j = \int_0^{T - t_j} (s + c)^{-p}\, ds$, and $w_j = e^{a (m_j - m_0)}$. Then $Q$ falls into three parts
# with no parameter in common:
#
# $$
# \begin{aligned}
# Q = {} & \sum_i p_{ii} \ln \mu - \mu\, |D|\, T \\
# & + \sum_j n_j \ln (k\, w_j) - p \sum_{j < i} p_{ij} \ln (\Delta t_{ij} + c) - k \sum_j w_j H_j \\
# & + \sum_{j < i} p_{ij} \ln f(r_{ij}).
# \end{aligned}
# $$
#
# Setting the derivatives in $\mu$ and $k$ to zero gives
#
# $$
# \mu = \frac{\sum_i p_{ii}}{|D|\, T}, \qquad k = \frac{\sum_j n_j}{\sum_j w_j H_j}.
# $$ (eq-count-over-exposure)
#
# Both are **an expected count divided by an exposure**, like any estimate of a Poisson rate. Nearly
# every estimate in the next chapters has this form. What remains are two small searches, one over
# $(a, c, p)$ and one over $(d, q)$.
#
# ### Why it climbs
#
# For any rows of probabilities $p_{ij}$, Jensen's inequality gives
#
# $$
# \ln \lambda_i = \ln \sum_j p_{ij} \frac{\lambda_{ij}}{p_{ij}} \ge \sum_j p_{ij} \ln \frac{\lambda_{ij}}{p_{ij}},
# $$
#
# with equality when the $p_{ij}$ are those of {eq}`eq-e-step`. So $Q$, plus a term that has no
# parameter in it, lies below $\ell$ everywhere. The E step lifts this lower bound until it touches
# $\ell$ at the current parameters, and the M step moves to the bound's top. The likelihood cannot fall.
#
# ## EM in NumPy
#
# The code follows the formulas, with one entry in each array for each pair of events.

# %%
i, j = np.tril_indices(len(t), -1)
lag, r2 = t[i] - t[j], (x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2
excess, volume = simulated.magnitude - 4, 6 * 6 * days


def f(r2, d, q):
    return (q - 1) / (np.pi * d) * (1 + r2 / d) ** -q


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

    def in_time(a, c, p):  # with the best k put in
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


# %% [markdown]
# We start from a poor guess and alternate the two steps.

# %%
guess = 0.001, 0.01, 0.5, 0.01, 1.1, 0.001, 2.0  # μ, k, a, c, p, d, q
for step in range(steps + 1):
    p_ii, p_ij, log_likelihood = e_step(*guess)
    if step in (0, 1, 2, 5, 10, steps):
        print(f"step {step:2}: ℓ = {log_likelihood:.1f}, Σ p_ii = {p_ii.sum():.0f}")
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

names = ["background_rate", "k", "a", "c", "p", "d", "q"]
table = model.estimates.loc[names, ["estimate", "standard_error"]]
table.insert(0, "NumPy", [guess[0] * 6 * 6, *guess[1:]])
table.insert(0, "truth", truth.estimates["estimate"])
table.map(two_digits)

# %% [markdown]
# The two fits differ by less than a standard error. Those errors come from the curvature of $\ell$ at its
# maximum: the estimates' covariance is about the inverse of $-\partial^2 \ell / \partial\vartheta\, \partial\vartheta^\top$,
# where $\vartheta$ is the vector of parameters. It must be the curvature of $\ell$, not of $Q$, which
# treats the parents as known and would make us too sure.
#
# Are the probabilities themselves any good? Of the events that are given a background probability near
# 0.3, about three in ten should really be background. In a simulation we can count.

# %%
probability = model.events["background_probability"]
groups = pd.DataFrame({"predicted": probability, "true": is_background}).groupby(
    pd.cut(probability.rename("background probability"), [0, 0.1, 0.5, 0.9, 1])
)
groups.mean().round(2).assign(events=groups.size())

# %% [markdown]
# ## Chile
#
# A real background is far from uniform. The model `etas` estimates it in each M step by smoothing the
# epicentres, each weighted by its $p_{ii}$. This is the **stochastic declustering** of
# {cite:t}`zhuang2002`. The package leaves an event's own kernel out of its $\mu$, so that no event is its
# own evidence of background.
#
# By default the model has two more parameters: $d$ grows as
# $e^{\gamma (m - m_0)}$, since a larger rupture spreads its aftershocks wider, and a factor
# $e^{-\Delta t / \tau}$ ends Omori's law at long lags.
#
# We fit it to central Chile from 2001 to 2005, with distances in km and times in days.

# %%
setup = fx.studies.get_study(study)
catalog = setup.catalog().between(setup.train_start, setup.train_end)
etas = fx.fit(catalog, "etas")
print(etas)

# %%
etas.estimates.map(two_digits)

# %% [markdown]
# The caveat is about the catalog, and [the chapter on Chile](09_chile.ipynb) takes it up. The columns
# `low` and `high` bound a 95% interval. Omori's $p$ is close to 1 and well determined, while $\tau$ is known
# only to within a factor of several: five years say little about lags of a year. The errors assume that
# the model is right and the background's shape known, so take them as the least that they could be.
#
# ### Declustering
#
# To **decluster** a catalog is to keep only its background events, as studies of long-term hazard do. Since
# we have probabilities rather than labels, `fx.decluster` keeps each event with the probability $p_{ii}$.
# Every seed gives another catalog, and their spread shows how much is in doubt.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Left: the background probabilities in Chile. Right: the running count of all events, and of ten random declustered catalogs.", "name": "fig-declustering"}, "image": {"alt": "A histogram with peaks at zero and near one. Beside it, a rising curve with sudden steps lies above a bundle of smoother, lower curves."}}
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

# %% [markdown]
# Most events in {numref}`fig-declustering` are clearly one thing or the other. The steps in the full count
# are aftershock sequences, and declustering removes them. What remains should be a straight line, since
# the model's background is constant in time. It is not quite straight: it flattens during 2002. That is a change,
# in the Earth or in how the network reports magnitudes, which the model does not describe.
#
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

# %% [markdown]
# The largest event of {numref}`fig-family-tree` is not the first of its family. It hangs from a smaller one
# of some hours before, which we would call a foreshock in hindsight. Many of the later links are faint,
# because an event in a dense cluster has several plausible parents. Trust a family more than its links.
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
# Why not decluster by keeping the events with $p_{ii} > 1/2$? Compare the two counts in Chile.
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
