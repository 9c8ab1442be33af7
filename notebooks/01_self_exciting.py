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
# # Self-exciting processes
#
# Earthquakes come in bursts. A large one is followed by hundreds of smaller ones, and some of those
# have followers of their own. A Poisson process cannot behave so, because its past says nothing
# about its future. What is the least that we must change to let one event bring on others?
#
# The answer is the Hawkes process. You need the Poisson process and the words of
# [the primer](../book/primer.md). You will be able to write down a Hawkes likelihood, simulate the
# process, and read from a catalog the two laws that turn it into a model of earthquakes. You can also
# [run this chapter](../book/running.md).

# %% tags=["parameters"]
background = 0.5  # events a day, in the simulated process
offspring = 0.7  # the mean number of direct offspring of an event
days = 20_000  # the length of the simulation
study = "chile-c"  # a named study, or the path of a study file
seed = 0

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.optimize import minimize

import flexetas as fx
from flexetas import book, plots

book.start(
    "self_exciting",
    globals(),
    background=book.number(0.01, 10, closed=True),
    offspring=book.number(0, 0.95, closed=True),
    days=book.number(1400, 100_000, whole=True, closed=True),
)
plots.use_style()
DAY = np.timedelta64(1, "D")
setup = fx.studies.get_study(study)
catalog = setup.catalog().between(setup.train_start, setup.train_end)

# %% [markdown]
# ## A first look
#
# On a map ({numref}`fig-south-america`), earthquakes crowd along faults and plate boundaries. That is
# clustering in space, and a Poisson process with an uneven rate could produce it. A plot against time
# can show what such a process could not: knots, where many events come at one latitude within days.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Earthquakes on the map and against time: all of them, and below those around the largest. Teal lines are plate boundaries.", "name": "fig-south-america"}, "image": {"alt": "Two maps of epicentres along the west coast of South America, each beside a plot of latitude against time. Events form tight knots, the largest after the M 8.3 of September 2015."}}
if book.is_default("study"):
    name, shown = "South America, M ≥ 5", book.south_america_catalog()
else:
    name, shown = setup.name, catalog


def around_largest(events):
    """The largest event's row, and a circle around it whose radius grows as a rupture does."""
    row = events.magnitude.argmax()
    radius = max(10 ** (events.magnitude[row] / 2 - 1.8), 10)  # km
    return row, radius, fx.Region.circle(events.longitude[row], events.latitude[row], radius)


largest, _, circle = around_largest(shown)
close = shown.select(region=circle)
figure, axes = plt.subplots(2, 2, figsize=(7.2, 6.4), width_ratios=(1, 1.35), height_ratios=(4, 3))
for (left, right), events in zip(axes, (shown, close), strict=True):
    plots.basemap(events.region, ax=left, geography=setup.geography)
    plots.catalog_map(events, ax=left).get_legend().remove()
    plots.latitude_time(events, ax=right)
    right.set(xlim=(shown.start, shown.end), ylim=left.get_ylim(), ylabel="")
axes[0, 0].fill(*circle.outline(1).T, fill=False, lw=1, zorder=5)
axes[0, 0].set_title(f"{name}: {len(shown):,} events")
axes[1, 0].set_title(f"Around the M {shown.magnitude[largest]:.1f}: {len(close):,} events")
plt.show()

# %% tags=["remove-input"]
book.say(
    """This is a year of South America, from June 2015. The events follow the trench where the Nazca
    plate sinks under the continent. The largest knot follows the Illapel earthquake of September 2015,
    and leaves a trail that lasts for months.""",
    if_default="study",
)

# %% [markdown]
# A Poisson count has a variance equal to its mean. Compare the weekly counts of these events.

# %%
weeks = (shown.end - shown.start) // (7 * DAY)
weekly = np.bincount((shown.time - shown.start) // (7 * DAY), minlength=weeks)[:weeks]
print(f"Events a week: mean {weekly.mean():.1f}, variance {weekly.var(ddof=1):.1f}")

# %% [markdown]
# ## The conditional intensity
#
# Keep the idea of a rate, but let it depend on what has happened. The **conditional intensity**
# $\lambda(t)$ is defined by
#
# $$
# \begin{aligned}
# \lambda(t)\, dt = \Pr\{ & \text{an event in } [t, t + dt) \\
# & \mid \text{all events before } t\}.
# \end{aligned}
# $$
#
# A Poisson process is the case in which the events before $t$ don't matter. In the process of
# {cite:t}`hawkes1971`, each of them adds a bump to the rate:
#
# $$
# \lambda(t) = \mu + \sum_{t_j < t} \kappa\, g(t - t_j).
# $$ (eq-hawkes)
#
# These three ingredients keep their names throughout the book.
#
# - The **background** $\mu$ is the rate when nothing has happened lately.
# - The **productivity** $\kappa$ is the area of one bump: the mean number of events that one event
#   triggers directly.
# - The **triggering density** $g$ is the bump's shape. It is a probability density over the lag.
#
# {numref}`fig-hawkes` draws $\lambda$ for six events. It jumps at each, and relaxes toward $\mu$ in
# between. Three events in quick succession lift it far above the background, which makes a fourth
# more likely. We will carry these six events through the next two chapters.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The intensity of a Hawkes process with \u03bc = 0.5, \u03ba = 1 and an exponential g of mean one day, given events on days 1, 3, 3.2, 3.3, 5 and 7.", "name": "fig-hawkes"}, "image": {"alt": "A saw-toothed curve that jumps up by one at each of six events and decays toward a constant floor."}}
example = book.six_events()[0]
book.hawkes_intensity(example, end=10, background=0.5)
plt.show()

# %% [markdown]
# ## The likelihood
#
# How probable is a sequence $t_1 < \dots < t_N$ on $[0, T]$? Cut the period into steps of length
# $dt$, so short that none holds two events. Given all earlier steps, a step holds an event with
# probability $\lambda\, dt$, and is empty with probability $1 - \lambda\, dt \approx e^{-\lambda\, dt}$.
# The chain rule of probability multiplies these together, to give
#
# $$
# \prod_{i=1}^N \lambda(t_i)\, dt \prod_{\text{empty steps}} e^{-\lambda(t)\, dt}.
# $$
#
# The factor $dt^N$ is the same for every model. Drop it, take logarithms and let the steps shrink.
# What remains is the **log-likelihood**:
#
# $$
# \ln L = \sum_{i=1}^N \ln \lambda(t_i) - \int_0^T\! \lambda\, dt.
# $$ (eq-likelihood)
#
# This is the formula for a Poisson process, although the events are now dependent: $\lambda$ carries
# all of the dependence. The sum rewards a high rate where events came, and the integral charges for
# the rate everywhere. For a Hawkes process the integral takes one term from each event,
#
# $$
# \mu T + \kappa \sum_{j=1}^N \int_0^{T - t_j} g(s)\, ds,
# $$
#
# and with $g(s) = e^{-s}$ the whole likelihood is four lines.


# %%
def log_likelihood(times, end, mu, kappa):
    lag = times[:, None] - times
    g = np.exp(-np.abs(lag)) * (lag > 0)
    integral = mu * end + kappa * np.sum(1 - np.exp(times - end))
    return np.log(mu + kappa * g.sum(axis=1)).sum() - integral


print(f"The six events above: {log_likelihood(example, 10, 0.5, 1):.2f}")

# %% [markdown]
# The matrix `lag` has an entry for every pair of events. Its size grows as $N^2$, which is why these
# models have a name for being slow.
#
# ## The branching view
#
# Independent Poisson processes, laid over each other, make one process whose rate is the sum of
# theirs. Read {eq}`eq-hawkes` backwards in this light. Each of its terms is a Poisson process of its
# own, and every event belongs to exactly one of them {cite:p}`hawkesoakes1974`:
#
# 1. **Background events** arrive at the rate $\mu$.
# 2. Every event, however it arose, has a Poisson number of **offspring** with mean $\kappa$. Each
#    follows its **parent** after a lag drawn from $g$.
#
# So a Hawkes process is a forest of family trees from which the links have been erased. This gives a
# way to simulate it, one generation at a time, that never evaluates $\lambda$.


# %%
def simulate(mu, kappa, end, rng):
    generation = rng.uniform(0, end, rng.poisson(mu * end))
    events = [generation]
    while len(generation):
        parents = np.repeat(generation, rng.poisson(kappa, len(generation)))
        generation = parents + rng.exponential(1, len(parents))
        generation = generation[generation < end]
        events.append(generation)
    return np.sort(np.concatenate(events))


# %% [markdown]
# It also tells us how many events to expect. A background event has on average $\kappa$ children,
# $\kappa^2$ grandchildren, and so on. If $\kappa < 1$ its family has the mean size
# $1 + \kappa + \kappa^2 + \dots = 1 / (1 - \kappa)$, and the long-run rate of all events is
#
# $$
# \bar\lambda = \frac{\mu}{1 - \kappa}.
# $$ (eq-mean-rate)
#
# The mean number of direct offspring is called the **branching ratio**. By {eq}`eq-mean-rate` it is
# also the share of events that are triggered. At 1 or more the series diverges, and the rate has no
# steady level.

# %%
rng = np.random.default_rng(seed)
hawkes = simulate(background, offspring, days, rng)
poisson = simulate(background / (1 - offspring), 0, days, rng)
print(f"Simulated: {len(hawkes) / days:.2f} events a day")
print(f"In theory: {background / (1 - offspring):.2f}")

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Weekly counts of a Hawkes process and of a Poisson process with the same long-run rate.", "name": "fig-bursts"}, "image": {"alt": "Two bar charts over 200 weeks. The Hawkes counts have tall bursts and long quiet stretches; the Poisson counts stay low and even."}}
figure, axes = plt.subplots(2, 1, figsize=(7.2, 3), sharex=True, sharey=True)
for ax, times, title in zip(axes, (hawkes, poisson), ("Hawkes", "Poisson"), strict=True):
    ax.stairs(*np.histogram(times / 7, np.arange(201)), fill=True)
    ax.set(title=title, ylabel="Events a week", xlim=(0, 200))
axes[1].set_xlabel("Time (weeks)")
plt.show()

# %% [markdown]
# Any burst in {numref}`fig-bursts` has no cause outside the process. To make bursts resemble
# aftershock sequences, we need to know what sizes earthquakes have and what shape $g$ takes.
#
# ## Sizes: the law of Gutenberg and Richter
#
# Each step of one magnitude makes earthquakes about ten times rarer {cite:p}`gutenberg1944`. Above a
# threshold $m_0$, the number with magnitude $m$ or more is
#
# $$
# N(m) = N(m_0)\, 10^{-b (m - m_0)},
# $$
#
# with $b$ near 1. In other words $m - m_0$ is exponential with the rate $\beta = b \ln 10$, and the likeliest $\beta$
# is one over the mean excess {cite:p}`aki1965`. Catalogs round magnitudes, so the lowest bin begins half a step below
# its label.
#
# The law shows only above the **magnitude of completeness**, below which the network misses events.
# We try it on the training years of a study.

# %%
complete = fx.completeness(catalog)
edge = complete - np.median(np.diff(np.unique(catalog.magnitude))) / 2
excess = catalog.magnitude[catalog.magnitude > edge] - edge
law = fx.b_value(catalog)
print(f"{setup.name}, from {setup.train_start.item():%B %Y} to {setup.train_end.item():%B %Y}")
print(f"Complete from M {complete:.1f}: {len(excess):,} of {len(catalog):,} events")
print(f"b = {1 / (excess.mean() * np.log(10)):.2f} by hand")
print(f"b = {law.value:.2f} ± {law.standard_error:.2f} by the package")

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The number of events at or above each magnitude, and in each bin of 0.1, with the fitted law.", "name": "fig-gutenberg-richter"}, "image": {"alt": "Points that fall along a straight line on a logarithmic axis of counts, bending away from it at the smallest and the largest magnitudes."}}
sizes, counts = np.unique(np.floor(10 * catalog.magnitude + 1e-6) / 10, return_counts=True)
figure, ax = plt.subplots(figsize=(5.6, 3.2))
ax.semilogy(sizes, counts[::-1].cumsum()[::-1], "o", ms=4, label="At or above")
ax.semilogy(sizes, counts, "s", ms=3, color=plots.COLOURS[5], label="In the bin")
ax.plot(sizes, law.events * 10 ** (-law.value * (sizes - complete)), label=f"b = {law.value:.2f}")
ax.axvline(complete, color="grey", lw=0.8, ls="--", label="Completeness")
ax.set(xlabel="Magnitude", ylabel="Events", ylim=(0.6, None))
ax.legend()
plt.show()

# %% [markdown]
# Where events are missed, the bins of {numref}`fig-gutenberg-richter` turn over at the left. Where the
# large events leave the line, chance is one suspect, since they are few. Another may be the mixture of
# [magnitude scales](../book/primer.md#magnitude): a catalog often gives small events one
# kind of magnitude and large ones another, and one slope need not fit both.
#
# ## Lags: the law of Omori and Utsu
#
# After a large earthquake, the rate of aftershocks falls as a power of the time since it
# {cite:p}`utsu1995`:
#
# $$
# \text{rate}(t) = \frac{k}{(t + c)^p}, \qquad p \approx 1.
# $$
#
# The small constant $c$ keeps the rate finite at $t = 0$. We add a background $\mu$, and fit the four
# constants by {eq}`eq-likelihood` to the events near the largest one, for up to a year after it.

# %%
main, radius, circle = around_largest(catalog)
lag = (catalog.time - catalog.time[main]) / DAY
span = min(365, (catalog.end - catalog.time[main]) / DAY)
after = circle.contains(catalog.longitude, catalog.latitude) & (lag > 0) & (lag < span)


def omori_loss(logs):
    mu, k, c, p = np.exp(logs)
    integral = mu * span + k * ((span + c) ** (1 - p) - c ** (1 - p)) / (1 - p)
    return integral - np.log(mu + k * (lag[after] + c) ** -p).sum()


start = np.log([0.2, 1 + after.sum() / 10, 0.1, 1.1])
best = minimize(omori_loss, start, method="Nelder-Mead", bounds=[(-12, 12)] * 3 + [(-1, 1)])
mu, k, c, p = np.exp(best.x)
print(f"{after.sum():,} events within {radius:.0f} km of the M {catalog.magnitude[main]:.1f}")
print(f"μ = {mu:.2f} a day, k = {k:.1f}, c = {c:.2g} days, p = {p:.1f}")

# %% tags=["remove-input"]
if after.sum() < 50:
    book.say(f"**{after.sum()} events are too few to fix four constants**, so don't rely on them.")

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Left: the rate of events after the largest earthquake, with the fitted law. Right: their magnitudes. An empty corner at lower left means that the network missed small events.", "name": "fig-omori"}, "image": {"alt": "On logarithmic axes the rate is flat for some hours and then falls along a straight line. Beside it, a scatter of magnitude against time has no small events in the first hour."}}
edges = np.geomspace(span / 1e5, span, 22)
middles = np.sqrt(edges[1:] * edges[:-1])
figure, (left, right) = plt.subplots(1, 2, figsize=(7.2, 3), sharex=True)
rates = np.histogram(lag[after], edges)[0] / np.diff(edges)
left.plot(middles[rates > 0], rates[rates > 0], "o", ms=4, label="Observed")
left.loglog(middles, mu + k * (middles + c) ** -p, label="Omori–Utsu, with background")
left.set(xlabel="Lag (days)", ylabel="Events a day")
left.legend(loc="lower left")
right.plot(lag[after], catalog.magnitude[after], ".", ms=3, alpha=0.5)
right.set(xlabel="Lag (days)", ylabel="Magnitude")
plt.show()

# %% [markdown]
# ## What this means
#
# A power law has no time scale. With $p = 1$, the stretch from 1 to 10 days holds as many aftershocks
# as that from 10 to 100, so the exponential $g$ of our example forgets far too quickly. An event
# from years ago still counts, and a fit cannot simply ignore old events.
#
# Two things in {numref}`fig-omori` call for care. In the first hours, small events can be lost in the
# shaking of larger ones {cite:p}`helmstetter2006`, so $c$ describes the network as well as the
# Earth. And the curve is the rate of the largest earthquake's *whole family*, later generations
# included, whereas $g$ describes children alone. Telling the generations apart is the task of the
# [next chapter](02_etas.ipynb).
#
# ## Exercises
#
# :::{admonition} Exercise 1
# :class: exercise
#
# Show that, at the maximum of {eq}`eq-likelihood` over $\mu$ and $\kappa$, the model expects exactly
# as many events as were seen: $\int_0^T \lambda\, dt = N$.
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
#
# Multiplying both $\mu$ and $\kappa$ by $s$ multiplies $\lambda$ by $s$, and turns the log-likelihood
# into $N \ln s + \sum_i \ln \lambda(t_i) - s \int \lambda\, dt$. At a maximum its derivative,
# $N / s - \int \lambda\, dt$, must vanish at $s = 1$. So a good match of the total count in training
# is no evidence for a model.
# :::
#
# :::{admonition} Exercise 2
# :class: exercise
#
# Show that in windows much longer than a family lasts, the variance of the count is
# $1 / (1 - \kappa)^2$ times its mean. Check this on the simulation.
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
#
# A family's size $F$ is 1 plus the sizes of a Poisson number of families, with mean $\kappa$, each a copy
# of $F$. Such a Poisson sum has the variance $\kappa\, E[F^2]$, so
# $E[F^2] - E[F]^2 = \kappa\, E[F^2]$, and $E[F^2] = 1 / (1 - \kappa)^3$. The count in a long window $T$
# is again a Poisson sum, of families, with the mean $\mu T\, E[F]$ and the variance $\mu T\, E[F^2]$.
# In finite windows the ratio tends to be lower, because their ends cut families in two.
# :::

# %% tags=["hide-cell"]
in_windows = np.histogram(hawkes, np.arange(0, days + 1, 100))[0]
print(
    f"Variance over mean: {in_windows.var(ddof=1) / in_windows.mean():.1f} in windows of 100 days"
)
print(f"In theory: {1 / (1 - offspring) ** 2:.1f}")

# %% [markdown]
# :::{admonition} Exercise 3
# :class: exercise
#
# Recover $\mu$ and $\kappa$ from the first 1,000 simulated events by maximising `log_likelihood`.
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
#
# Search over the logarithms, which keeps both positive. Expect a rough answer: a thousand events
# are only a few hundred families, and a higher $\mu$ can partly stand in for a lower $\kappa$.
# :::

# %% tags=["hide-cell"]
first = hawkes[:1000]
best = minimize(lambda logs: -log_likelihood(first, first[-1], *np.exp(logs)), [0, -1])
pd.DataFrame({"truth": [background, offspring], "estimate": np.exp(best.x)}, ["μ", "κ"]).round(2)

# %% [markdown]
# ## Further reading
#
# {cite:t}`daley2003` treat the conditional intensity and the likelihood with full rigour.
# {cite:t}`utsu1995` review a century of Omori's law, and {cite:t}`ogata1988` joins it to the Hawkes process.
