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
# You need [the E step](02_etas.ipynb) and [α](06_productivity.ipynb). You will be able to build the rule by which `auto` learns after
# its training, and to say how far its ranges can be trusted. You can also [run this chapter](../book/reruns.md) on a shock of your own, or go
# straight to [the command](../book/after-an-earthquake.md) that applies it.

# %% tags=["parameters"]
catalog_file = None  # your catalog, with the years before the shock; by default the world's
mainshock = "2010-02-27T06:34"  # its id, or its rough time in UTC: Maule, in Chile
runs = 500
seed = 0

# %% tags=["hide-input"]
import warnings
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import display
from scipy import stats

import flexetas as fx
from flexetas import book, plots
from flexetas.book.first_day import a_day_after

book.start(
    "large_earthquake",
    globals(),
    mainshock=lambda _, name: name,
    runs=book.number(20, 10_000, whole=True, closed=True),
)
plots.use_style()
warnings.filterwarnings("ignore", ".*(completeness|types are mixed|branching)", fx.FlexetasWarning)
DAY, random = np.timedelta64(1, "D"), np.random.default_rng(seed)

# %% [markdown]
# ## The failure
#
# One sequence serves the whole chapter. We fit `auto` to the years before its shock, wait a day, and ask for the next week. The same fit is
# used twice: frozen, as `learning=False` gives it, and learning.

# %%
sequence = a_day_after(catalog_file, mainshock)
model, catalog, shock = sequence.fit(), sequence.catalog, sequence.mainshock
models = {"frozen": replace(model, learning_law=None), "learning": model}
week = sequence.at, sequence.at + 7 * DAY
futures = {
    name: fx.continuations(each, catalog, *week, runs=runs, seed=seed)
    for name, each in models.items()
}
came = len(catalog.between(*week))

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The count of events from one day after the shock, against the fans of the frozen and the learning model.", "name": "fig-large-fans"}, "image": {"alt": "Two plots of the same rising count, each with the fan of one model's forecast."}}
figure, axes = plt.subplots(1, 2, figsize=(7.2, 3), sharey=True)
for ax, (name, each) in zip(axes, futures.items(), strict=True):
    plots.continuation_fan(each, catalog, ax=ax).set_title(name.capitalize())
axes[1].get_legend().remove()
axes[1].set_ylabel("")
axes[0].set_ylim(0, 1.05 * max(came, *(each.quantiles(0.95).item() for each in futures.values())))
plt.show()


# %% tags=["remove-input"]
def outcome(name):
    low, high = futures[name].quantiles([0.05, 0.95])
    verdict = "is too low" if high < came else "is too high" if low > came else "holds"
    return f"{low:,} to {high:,}, {verdict}"


book.say(f"""
    The shock is the M {shock.magnitude[0]:.1f} of {shock.time[0].astype("M8[D]")}. In the week of
    {{numref}}`fig-large-fans`, {came:,} events of M ≥ {model.min_magnitude:g} came. **The frozen
    model's 90% range, {outcome("frozen")}. The learning model's, {outcome("learning")}.** One
    sequence proves nothing, and a benchmark follows. First we build the rule.
""")
book.say(
    "This shock is one of those from which the rule's numbers were estimated.",
    if_default="catalog_file mainshock",
)

# %% [markdown]
# ## Each event's own productivity
#
# Let event $j$ trigger at $\xi_j$ times its usual rate. The factor $\xi_j$ is unknown: it has mean 1 and variance $\nu$, and we give it a
# gamma law. By now the event has made $n_j$ offspring, where $e_j$ were expected. Their likelihood is proportional to $\xi^{n_j} e^{-\xi e_j}$, so
# the law stays a gamma law, with
#
# $$
# \text{mean}\ \frac{1/\nu + n_j}{1/\nu + e_j},
# \quad
# \frac{\text{variance}}{\text{mean}^2} = \frac{1}{1/\nu + n_j}.
# $$ (eq-gamma-update)
#
# This is the paper's $\alpha$, offspring over expected offspring, with a pseudo-count $n_0 = 1/\nu$. The paper smooths it over space, and we keep it
# for each event and compute it anew as time goes on. It needs no threshold in magnitude. A small event expects next to nothing, so its factor stays near 1.
#
# To see it work, we simulate sequences whose factors we know. All the rule's numbers are in `law`, and [are estimated below](#the-numbers).

# %%
law = model.learning_law
n0, ages = 1 / law.variance, np.geomspace(1e-3, 30, 200)
e = 8 * np.log1p(ages / 0.01)  # Omori's law with p = 1, summed up to each age
planted = random.gamma(n0, 1 / n0, (2000, 1))
n = random.poisson(planted * np.diff(e, prepend=0)).cumsum(axis=1)

low, high = (
    stats.gamma.ppf(level, n0 + np.arange(n.max() + 1))[n] / (n0 + e) for level in (0.05, 0.95)
)
held = ((low < planted) & (planted < high)).mean(axis=0)
print(f"At any age, the 90% band holds {held.min():.0%} to {held.max():.0%} of 2,000 factors.")

# %% tags=["hide-input"] mystnb={"figure": {"caption": "What is known of the factor in the first four simulated sequences: its mean, its 90% band, and the planted value (dashed).", "name": "fig-large-factor"}, "image": {"alt": "Four panels. In each a line starts at 1 and moves toward a dashed line, inside a band that narrows."}}
figure, axes = plt.subplots(1, 4, figsize=(7.2, 2.3), sharey=True)
for row, ax in enumerate(axes):
    ax.fill_between(ages, low[row], high[row], alpha=0.25, lw=0)
    ax.plot(ages, (n0 + n[row]) / (n0 + e))
    ax.axhline(planted[row, 0], color="k", ls="--", lw=1)
    ax.set(xscale="log", xlabel="Age (days)", xticks=[0.01, 1])
axes[0].set(ylabel="Factor ξ", ylim=(0, None))
plt.show()

# %% [markdown]
# Each band of {numref}`fig-large-factor` starts as wide as the prior, and narrows as $1 / \sqrt{n_j}$.
#
# ## One E step for all
#
# In a real sequence we never see whose offspring an event is. So we share each new event among its possible sources, as in {eq}`eq-e-step`, with every
# term of $\lambda$ times its parent's factor as it then stands. The shares add up to the $n_j$. An event counts once in all, which keeps two
# factors from both rising on one burst.
#
# Take the shock, as event 0, and its first day. Two matrices hold the frozen model. `terms[i, j]` is the rate that $j$ gives at event $i$, and `due[i, j]`
# is the number of its offspring expected since event $i - 1$. To keep this short we leave out earlier events, ellipses and the region's edge.

# %%
day = catalog.between(shock.time[0], sequence.at)
t, m, m0 = (day.time - shock.time[0]) / DAY, day.magnitude, model.min_magnitude
x, y = model.plane.project(day.longitude, day.latitude)  # km
lag = np.maximum(t[:, None] - t, 0)  # row i, column j
r = np.hypot(x[:, None] - x, y[:, None] - y)


def since_last(total):
    return np.diff(total, axis=0, prepend=total[:1])


mu, g = model.background_rate(day.longitude, day.latitude), model.triggering
weight = model.productivity(x, y, m, day.depth)  # α κ
stretch = np.exp(g.scaling * (m - m0))
terms = weight * g(r / stretch, lag) / stretch**2
due = weight * since_last(g.share_within(lag))

# %% [markdown]
# The rule is one pass through the events. Its last two arguments are for later, and so far change nothing. Each $\lambda_i$ uses only the events before $i$, so
# the log-likelihood {eq}`eq-likelihood` is a fair score of each step that we add. While $e_j$ grows with no event, $\xi_j$ falls, and
# $\int \xi_j\, de_j = (n_0 + n_j)\, \Delta \ln(n_0 + e_j)$.


# %%
def learn(terms, due, n0=n0, seen=1.0, kept=1.0):
    """The shares p[i, j], the factors after each event, and the log-likelihood per event."""
    seen, kept = seen * np.ones(len(t)), kept * np.ones(terms.shape)
    p, factors = np.zeros(terms.shape), np.ones(terms.shape)
    n, e, score = np.zeros(len(t)), np.zeros(len(t)), 0.0
    for i in range(1, len(t)):
        score -= (n0 + n) @ np.log1p(seen[i] * due[i] / (n0 + e))
        score -= seen[i] * model.background_per_day * (t[i] - t[i - 1])
        e += seen[i] * due[i]
        rates = (n0 + n) / (n0 + e) * terms[i]
        p[i] = rates / (mu[i] + rates.sum())  # the E step
        score += np.log(seen[i] * (mu[i] + rates.sum()))
        n, e = kept[i] * n + p[i], kept[i] * e
        factors[i] = (n0 + n) / (n0 + e)
    return p, factors, score / (len(t) - 1)


steps = {"frozen": learn(terms, due, n0=1e9), "own productivity": learn(terms, due)}
p, factors, _ = steps["own productivity"]
print(f"Of {len(t) - 1} events, the shock is credited with {p[:, 0].sum():.0f}.")
print(f"It was expected to have {due[:, 0].sum():.0f}, and its factor is {factors[-1, 0]:.2f}.")

# %% [markdown]
# ## Leaning on a generic law
#
# A factor corrects the level of a rate, but not its shape. And the fit's $\kappa$ and $g$ were taught by small events: for a shock larger than any in
# training they are an extrapolation. So an event leans on a *generic* law, taken from many sequences, as far as the region could not teach its own:
#
# $$
# \lambda_{ij} = \xi_j \big[ (1 - s_j)\, \alpha_j \kappa_j\, g + s_j\, k_j\, (\Delta t + c)^{-p} f_j \big],
# \qquad s_j = \frac{N_0}{N_0 + N_j}.
# $$ (eq-learning)
#
# $N_j$ is the number of training events that are expected to be as large as $j$, and the generic law counts as $N_0$ of them. Its productivity $k_j$ grows about
# tenfold with each unit of magnitude, and falls with depth below 30 km. The **footprint** $f_j$ starts as a round kernel
# $K_L(r) = L^2 / \pi (L^2 + r^2)^2$. Half of it lies within $L$, which grows with the magnitude too.

# %%
as_large = model.magnitudes.frequencies / model.magnitudes.frequencies.sum()
N = len(model.catalog) * (model.magnitudes.values >= m[:, None] - 1e-6) @ as_large
s = law.generic_events / (law.generic_events + N)
deep = law.depth_slope * np.log10(np.fmax(day.depth / 30, 1))
k = 10 ** (law.productivity + m - m0 + law.productivity_slope * (m - 6) + deep)
c = law.onset_at(m0)  # sparser networks see a sequence start later
L, echo = law.radii(model, m)  # km; neither is narrower than the region's small events' g


def kernel(r, radius):
    return radius**2 / (np.pi * (radius**2 + r**2) ** 2)


def summed(lag):
    """The integral of (Δt + c)^(−p) up to each lag."""
    grid = np.r_[0, np.geomspace(1e-6, 10, 2000)]
    middles = (grid[1:] + grid[:-1]) / 2
    totals = np.cumsum(np.diff(grid) * (middles + c) ** -law.decay)
    return np.interp(lag, grid, np.r_[0, totals])


own, omori = (1 - s) * terms, s * k * (lag > 0) * (lag + c) ** -law.decay
mixed_due = (1 - s) * due + s * k * since_last(summed(lag))
steps["generic law"] = learn(own + omori * kernel(r, L), mixed_due)
for j in (m.argmin(), m.argsort()[-2], m.argmax()):
    print(f"M {m[j]:.1f}: s = {s[j]:.2f}, L = {L[j]:.0f} km")

# %% [markdown]
# ## Where the rupture lies
#
# A great rupture is hundreds of kilometres long, and the epicentre is often at one end. Its aftershocks trace it. So the first kernel counts as only $n_f$ events,
# and each event that came by the generic term adds a smaller kernel round itself, an *echo*:
#
# $$
# f_j = \frac{n_f\, K_L(r_j) + \sum_i w_i\, K_{L'}(r_i)}{n_f + \sum_i w_i}.
# $$
#
# It is {eq}`eq-gamma-update` again, place by place. The weight $w_i$ is that term's share of event $i$. It fades as the sequence ages, by a power of
# the ratio of the parent's age then to its age now. {cite:t}`helmstetter2006` smooth early aftershocks in a like way.
#
# We build the footprint of the largest event, and the package builds everyone's. Shares and footprint depend on each other, but only forward in time, so a few rounds settle both.

# %%
main = m.argmax()
clock = lag[:, main] + c
fading = np.tri(len(t), k=-1) * (clock / clock[:, None]) ** law.fading
first, echoes = kernel(r[:, main], L[main]), kernel(r, echo[main])


def with_footprint(**more):
    generic = omori * kernel(r, L)
    for _ in range(4):
        p, _, _ = found = learn(own + generic, mixed_due, **more)
        w = fading * p[:, main] * generic[:, main] / (own + generic + 1e-99)[:, main]
        f = (law.prior_events * first + (w * echoes).sum(1)) / (law.prior_events + w.sum(1))
        generic[:, main] = omori[:, main] * f
    return found


steps["footprint"] = with_footprint()

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The package's forecasts of the next 24 hours, made a minute and a day after the shock. The star is its epicentre, and circles are the events that then came.", "name": "fig-large-footprint"}, "image": {"alt": "Two maps of the forecast rate. The first is round about a star, and the second follows the aftershocks."}}
figure, axes = plots.map_panels(catalog.region, 2)
size = np.ptp(catalog.region.bounds[2:]) / 80
for ax, name, age in zip(axes, ["a minute", "a day"], [np.timedelta64(1, "m"), DAY], strict=True):
    start = shock.time[0] + age
    forecast = model.forecast(catalog, start, start + DAY, cell_size=size)
    plots.forecast_map(forecast, start, catalog, ax=ax).set_title(f"After {name}", loc="left")
    ax.collections[-1].set(linewidth=0.25, alpha=0.5, sizes=[5])
    star = book.project(ax, shock.longitude, shock.latitude)
    ax.plot(*star, "*", ms=13, mfc="white", mec="k", zorder=9)
plots.share_scale(axes)
plt.show()

# %% [markdown]
# On the left of {numref}`fig-large-footprint` the model knows little but the epicentre and the magnitude. On the right a day's echoes have drawn the zone.
#
# ## Missed events
#
# A network misses small events in the wake of a large one, and a model that ignores this takes a deaf network for a quiet fault. As in
# {cite:t}`helmstetter2006`, a shock of magnitude $m$ hides the events below $m - C - 0.75 \log_{10} \Delta t$, with $\Delta t$ in days. They found $C = 4.5$
# in California, and `auto` [fits it](../book/incomplete.md). What a magnitude has above 7 counts half: in the world's catalog the limit rises half as fast {cite:p}`page2016`.
# The catalog then holds a share $D(t)$ of the events above $m_0$, which multiplies both $\lambda$
# and the expected counts. We let $D$ at each event stand for the wait before it.

# %%
C = model.detection.coda if model.detection else 4.5
loudness = np.minimum(m, (m + 7) / 2)
limit = np.max(loudness - C - 0.75 * np.log10(np.where(lag > 0, lag, np.inf)), axis=1)
D = 10 ** (-model.magnitudes.b_value * np.maximum(limit - m0, 0))
steps["missed events"] = with_footprint(seen=D)

# %% [markdown]
# The package softens that limit, and allows for the offspring of the events that were missed. Its forecasts count the events that the catalog will hold. Only
# small ones go missing, so the chance of a large one is untouched.
#
# ## Drift
#
# Some sequences fade faster than the usual law and some slower, so the first hours say less about next month than their count suggests. We
# therefore let a factor forget. Whenever its event's age grows from $a$ to $a'$, both $n_j$ and $e_j$ are multiplied by $(a / a')^{1 / \text{memory}}$.

# %%
kept = np.exp(-since_last(np.log(lag + c)) / law.memory)
steps["drift"] = with_footprint(seen=D, kept=kept)
gains = {name: score - steps["frozen"][2] for name, (_, _, score) in steps.items()}
pd.Series(gains).to_frame("gain per event over frozen").round(2)

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The first day. Above: the magnitudes, and the limit below which events are taken to be missed. Below: the largest event's factor, after three of the steps.", "name": "fig-large-missed"}, "image": {"alt": "Two panels against the logarithm of age. Dots lie mostly above a falling line. Below, three lines show a factor as it is learnt."}}
figure, (upper, lower) = plt.subplots(2, figsize=(6, 4.4), sharex=True)
later = t > 0
upper.plot(t[later], m[later], ".", ms=3)
upper.plot(t[later], np.maximum(limit, m0)[later], color="k", lw=1)
for name in ("footprint", "missed events", "drift"):
    lower.plot(t[later], steps[name][1][later, main], label=name)
upper.set(ylabel="Magnitude")
lower.set(xscale="log", xlabel="Age (days)", ylabel="Factor ξ", ylim=(0, None))
lower.legend()
plt.show()

# %% tags=["remove-input"]
added = pd.Series(gains).diff().dropna()
hour = min(np.searchsorted(t, t[main] + 1 / 24), len(t) - 1)
deaf, allowed = (steps[name][1][hour, main] for name in ("footprint", "missed events"))
losing = ", ".join(f'"{name}"' for name in added.index[added < -0.005])
losing = f"On one sequence a step can lose, as here: {losing}." if losing else "No step loses."
by_package = [each.likelihood(catalog, day.time[1], sequence.at) for each in models.values()]
book.say(f"""
    Each row of the table adds one step to those above it. Here the step "{added.idxmax()}" gains most, at
    {added.max():.2f} per event. {losing} By hand we gain {gains["drift"]:.2f} in all. The
    package gains {(by_package[1].total - by_package[0].total) / by_package[0].events:.2f} over its own frozen
    model, which has the earlier events and allows for missed ones.

    In {{numref}}`fig-large-missed` the factor is {deaf:.2f} after an hour if every event is taken as
    seen, and {allowed:.2f} if not. Of the {len(m) - 1} events, {np.sum(m < limit)} lie below the limit.
    A sharp limit expects none there, so any that do inflate the factor.
""")

# %% [markdown]
# The background drifts too. Its level is one more gamma factor, whose $n$ is the sum of the $p_{ii}$. Its logarithm is a random walk, which gains a variance $v$ a day. So
# each day its relative variance $1 / n$ becomes $1 / n + v$, while its mean $n / e$ stays. Here this region's background is doubled.

# %%
v = law.drift / 365.25 + (model.drift.variance if model.drift else 0)
usual, levels = model.background_per_day, {}
n = e = np.sqrt(usual / v)  # where a long run of this update leaves them
for today, count in enumerate(random.poisson(2 * usual, 1000), 1):
    share = 1 / (1 + n * v)
    n, e = share * n + count, share * e + usual
    levels[today] = n / e
print("The level after", ", ".join(f"{days} days: {levels[days]:.2f}" for days in (10, 100, 1000)))

# %% [markdown]
# So does the productivity of small events. A fit takes every rupture as a point, and so credits small events with much of what a great one triggered. In quieter years
# they do less. One event has too few offspring to show that, so all share a last gamma factor $H$ on their $\alpha \kappa$. Each parent informs it by its $1 - s$, and it
# forgets as offspring come and as days pass, since one sequence says little of the next. Its prior mean is $H_0 = 1 / \sqrt{1 + (\bar n / n_{\max})^2}$, where $\bar n$ is an ordinary event's offspring in a month. Here 20 offspring are expected a day, and half as many come.

# %%
H0, n, e, shared = law.usual_share(model), 0.0, 0.0, []
for waited in random.exponential(2, 2000):  # the offspring expected until the next one comes
    share, fresh = 1 / (1 + 1 / law.shared_memory), np.exp(-waited / 20 / law.shared_days)
    n, e = share * (fresh * n + 1), share * fresh * (e + waited)
    shared.append((law.shared_events + n) / (law.shared_events / H0 + e))
print(f"H starts at {H0:.2f}, and then lies at {np.mean(shared):.2f} ± {np.std(shared):.2f}.")

# %% [markdown]
# The package adds three things.
#
# - Small events differ more than large ones do, so the variance of $\xi_j$ is $s_j \nu + (1 - s_j) \nu'$.
# - A new event's factor starts toward those of its likely parents, each counted by its $1 - s$. So a swarm stays productive.
# - A parent that adds less than a thousandth of the background to the region's rate goes back to the frozen model. So the cost grows about as the events do.
#
# ## The spread of futures
#
# A count with a known mean varies by its square root. A real sequence varies far more, because the mean is not known. So each simulated future draws one log-normal
# factor, of mean 1, on the offspring of all known events. The variance of its logarithm has three parts:
#
# - The factors are uncertain, by {eq}`eq-gamma-update`. Each counts by the square of its parent's share of the rate.
# - Sequences change their level in ways that the past does not show.
# - The decay is uncertain. An error $\delta$ in $p$ changes $\ln \lambda$ by $\delta$ times the growth of $\ln(\text{age})$.
#
# A second factor is on the background, and matters in long windows. Its level is uncertain, and so are the families that its events will start, in proportion to $\bar n$.

# %%
p, factors, _ = steps["drift"]
age = 1 - t  # as the week begins
in_week = (1 - s) * weight * (g.share_within(age + 7) - g.share_within(age))
in_week = factors[-1] * (in_week + s * k * (summed(age + 7) - summed(age)))
shares = in_week / in_week.sum()
credited = np.sum(p * np.cumprod(kept[::-1], axis=0)[::-1] / kept, axis=0)  # n, as it has faded
variances = {
    "chance alone": 0,
    "and the factors": np.log1p(shares**2 @ (1 / (n0 + credited))),
    "and the level": law.spread**2,
    "and the decay": (law.decay_spread * shares @ np.log1p(7 / (age + 1 / 24)) / 2) ** 2,
}
ranges = {}
for name, variance in pd.Series(variances).cumsum().items():
    means = in_week.sum() * random.lognormal(-variance / 2, np.sqrt(variance), 20_000)
    ranges[name] = np.quantile(random.poisson(means + 7 * usual), [0.05, 0.5, 0.95])
ranges["the package, with cascades"] = futures["learning"].quantiles().to_numpy()
pd.DataFrame(ranges, ["5%", "median", "95%"]).T.astype(int)

# %% [markdown]
# The last row is the right-hand fan of {numref}`fig-large-fans`. There the week's own events trigger too, which raises the count and
# stretches its upper end. Their magnitudes follow the training's law, up to 1.5 above the largest event so far and at most 9.5.
#
# They too lean on the generic productivity, by their share $s$, so a large one starts a sequence of its own. That levels off four magnitudes above the threshold,
# lest draws too rare for any set of runs make much of the mean. They keep the region's $g$. For the rest they have the region's $\kappa$
# times $H_0$, since cascades near critical would outlast the real ones.
#
# ## Two benchmarks
#
# | | Regional | World |
# |---|---|---|
# | Shocks | M ≥ 5 in southern California from 1991, and in Italy from 1995 | M ≥ 7 in ComCat, from March 2009 to 2017 |
# | Nothing as large in the 60 days before | within 100 km | within 500 km |
# | Box | ± 1° | ± 3°, or ± 5° from M 8 |
# | Fitted | M ≥ 2.5, for ten years | M ≥ 4.5, from March 2004 |
# | Counted | M ≥ 3 | M ≥ 4.5 |
#
# A box needs 200 earlier events, and `auto` is fitted up to the midnight before the shock. It forecasts three windows, each from the events before it: 1 hour to 1 day,
# 1 to 8 days, and 8 to 38 days. The year from day 1 is scored apart. There are four scores.
#
# - **Coverage** is the share of windows whose count lay in the 90% range.
# - **CRPS**, the continuous ranked probability score, is $E|X - y| - \frac12 E|X - X'|$, for forecasts $X, X'$ and the outcome $y$ of $\ln(1 + \text{count})$. Lower is better, and a
#   range that is too wide is punished.
# - **Bias** is the mean of $\ln(1 + \text{median}) - y$.
# - **Map** is the mean logarithm of the forecast's share in each event's cell, of 0.05° in the regions and 0.1° in the world. Higher is better.
#
# ### The numbers
#
# The rule's numbers are those that forecast these sequences best, by CRPS, map and likelihood together. The likelihood is also taken in the 100 days before each shock,
# so that ordinary times count. The package has those of all three sets of shocks: California's,
# Italy's and the world's. For the scores below, each set is forecast with the numbers of the other two.
#
# **Only the numbers are cross-validated.** The form of the rule, its starting numbers and their priors were chosen with all three sets in view.
# Each estimate is one short step from those numbers, so much of what they saw remains. Expect somewhat worse scores on new sequences.

# %% tags=["hide-input"]
meanings = {
    "productivity": "log₁₀ k, less m − m₀, at M 6",
    "productivity_slope": "its growth with magnitude",
    "depth_slope": "its growth with log₁₀ depth",
    "decay": "p",
    "onset": "c in days, at m₀ = 2.5",
    "onset_slope": "growth of log₁₀ c with m₀",
    "generic_events": "N₀",
    "variance": "ν",
    "own_variance": "ν′",
    "memory": "of ξ, in ln age",
    "inheritance": "share of the parents' ξ − 1",
    "shared_events": "weight of H₀, in offspring",
    "shared_memory": "of H, in offspring",
    "shared_days": "of H, in days",
    "most_offspring": "n max",
    "size": "log₁₀ L in km, at M 6",
    "size_slope": "its growth with magnitude",
    "prior_events": "weight of the first kernel",
    "echo": "L′ / L",
    "fading": "power by which echoes fade",
    "drift": "added to v, a year",
    "spread": "deviation of a future's ln level",
    "decay_spread": "deviation of a future's p",
    "family_spread": "deviation of its ln background, over n̄",
}
numbers = book.read_results("learning_law").table.set_index("number").rename_axis(None)
numbers.map("{:.3g}".format).assign(meaning=pd.Series(meanings))

# %% [markdown]
# ### The rivals
#
# **The USGS's ETAS** is their operational code, run on the same events with its own regional priors. It forecasts aftershocks only, so counts at the box's earlier rate were added.
# These are not forecasts that the USGS issued. They are an outside result: `book/results/usgs_etas.csv` holds them with their settings, and `flexetas reproduce` does not regenerate it.
#
# **Reasenberg–Jones** is our version of the recipe of {cite:t}`reasenberg1989`, in which the shock alone triggers. Its productivity starts from the values of {cite:t}`page2016`, and is
# updated on the aftershocks so far. To be on equal terms it has our fitted laws of missed events and of magnitudes, our uncertain decay, and ranges widened for its lack of cascades.
#
# Intervals are 95%, from resampling whole sequences. Sequences differ far more than models do, so each rival is paired with `auto`, window by window.

# %% tags=["hide-input"]
windows = book.read_results("aftershock_windows").table
scores = book.read_results("aftershock_scores").table.set_index(["windows", "shocks", "model"])
scores, BENCHMARKS = scores.sort_index(), ["regional", "world"]
RIVALS = ["USGS ETAS", "Reasenberg-Jones", "frozen"]


def interval(rows, score, style):
    """A column of means with their intervals, as text."""
    values = rows[[score, f"{score}_low", f"{score}_high"]].dropna()
    texts = [f"{a:{style}} ({b:{style}} to {c:{style}})" for a, b, c in values.to_numpy()]
    return pd.Series(texts, values.index, object).reindex(rows.index, fill_value="")


def score_table(rows):
    columns = {
        "Coverage": interval(rows, "coverage", ".0%"),
        "Bias": rows["bias"].map("{:+.2f}".format),
        "CRPS": rows["crps"].map("{:.3f}".format),
        "less auto's": interval(rows, "crps_less_auto", "+.3f"),
    }
    return pd.DataFrame(columns).rename_axis([None] * rows.index.nlevels)


def chosen(window, shocks, models):
    wanted = pd.MultiIndex.from_product([shocks, models])
    return scores.loc[window].reindex(wanted).dropna(how="all")


def standing(row):
    """Where auto stands against the model of this row, by CRPS."""
    low, high = row["crps_less_auto_low"], row["crps_less_auto_high"]
    return "ahead of" if low > 0 else "behind" if high < 0 else "within chance of"


def calibration(row):
    low, high = row["coverage_low"], row["coverage_high"]
    verdict = "too few" if high < 0.9 else "too many" if low > 0.9 else "within chance of 90%"
    return f"{row['coverage']:.0%} of the counts, which is {verdict}"


score_table(chosen("all", BENCHMARKS, ["auto", *RIVALS]))

# %% tags=["remove-input"]
for name in BENCHMARKS:
    rows = scores.loc["all", name]
    shocks = windows.loc[(windows["source"] == "world") == (name == "world"), "id"].nunique()
    usgs, recipe, still = (standing(rows.loc[rival]) for rival in RIVALS)
    book.say(f"""
        **After the {shocks} shocks of the {name} benchmark, `auto` is {usgs} the USGS's ETAS, {recipe}
        Reasenberg–Jones, and {still} its frozen self.** Its ranges hold {calibration(rows.loc["auto"])}.
        Its map score is {rows.loc["auto", "map"]:.2f}.
    """)

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Each window's count against auto's median, in the three short windows. Bars are the 90% ranges, and orange ones missed.", "name": "fig-large-benchmark"}, "image": {"alt": "Two scatter plots on log axes, for the regions and the world. Most horizontal bars cross the diagonal."}}
ours = windows.query("model == 'auto' and window != 'year'")
figure, axes = plt.subplots(1, 2, figsize=(7.2, 3.6), sharex=True, sharey=True)
for ax, (is_world, rows) in zip(axes, ours.groupby(ours["source"] == "world"), strict=True):
    for holds, part in rows.groupby(rows["seen"].between(rows["low"], rows["high"])):
        seen, low, median, high = 1 + part[["seen", "low", "median", "high"]].to_numpy().T
        ax.hlines(seen, low, high, color=plots.COLOURS[0 if holds else 1], lw=0.6, alpha=0.6)
        ax.plot(median, seen, "o", ms=2.5, color=plots.COLOURS[0 if holds else 1])
    ax.plot([1, 3000], [1, 3000], "k", lw=0.7)
    title = "World" if is_world else "Regional"
    ax.set(xscale="log", yscale="log", xlabel="1 + events forecast", title=title)
axes[0].set_ylabel("1 + events seen")
plt.show()

# %% tags=["remove-input"]
above, below = (ours["seen"] > ours["high"]).sum(), (ours["seen"] < ours["low"]).sum()
book.say(f"""
    Of the {len(ours)} windows in {{numref}}`fig-large-benchmark`, {above} had more events than their range
    allowed, and {below} had fewer. Exact ranges would miss about {0.05 * len(ours):.0f} on each side.
    The next table splits `auto`'s scores. Great shocks are those from M 6 in the regions, and from M 7.8 in the world.
""")

# %% tags=["hide-input"]
NAMES = {"hour_to_day": "1 h to 1 d", "to_8_days": "1 to 8 d", "to_38_days": "8 to 38 d"}
parts = [(name, window) for name in BENCHMARKS for window in [*NAMES, "year", "great shocks"]]
parts += [("california", "all"), ("italy", "all")]
by_part = scores.swaplevel(0, 1)
auto, usgs = (by_part.xs(name, level="model").reindex(parts) for name in ("auto", "USGS ETAS"))
table = score_table(auto).drop(columns="less auto's")
table["USGS's less auto's"] = interval(usgs, "crps_less_auto", "+.3f")
table.rename(index=NAMES)


# %% tags=["remove-input"]
def listed(chosen):
    return "; ".join(f"{a}, {NAMES.get(b, b)}" for a, b in chosen[chosen].index) or "none"


large = scores.loc["all"].xs("auto", level="model").loc[BENCHMARKS]
book.say(f"""
    Rows where the USGS's ETAS is better beyond chance: {listed(usgs["crps_less_auto_high"] < 0)}.
    Rows where `auto`'s ranges hold too seldom: {listed(auto["coverage_high"] < 0.9)}.
    In the regions the windows' chances of an M 5 sum to {large["large_forecast"].iloc[0]:.0f}, and
    {large["large_seen"].iloc[0]:.0f} had one. In the world those of an M 6 sum to
    {large["large_forecast"].iloc[1]:.0f}, and {large["large_seen"].iloc[1]:.0f} had one.
""")

# %% [markdown]
# ### What each part earns
#
# Each row takes one part away, and leaves the other numbers as they are. Estimated again, the others would make up for some of the loss.

# %% tags=["hide-input"]
ABLATIONS = [name for name in windows["model"].unique() if name not in ["auto", *RIVALS]]
rows = chosen("all", BENCHMARKS, ABLATIONS)
columns = {"Coverage": rows["coverage"].map("{:.0%}".format, na_action="ignore").fillna("")}
columns["CRPS less auto's"] = interval(rows, "crps_less_auto", "+.3f")
columns["Map less auto's"] = interval(rows, "map_less_auto", "+.2f")
display(pd.DataFrame(columns))

# %% tags=["remove-input"]
worse = (rows["crps_less_auto_low"] > 0) | (rows["map_less_auto_high"] < 0)
better = (rows["crps_less_auto_high"] < 0) | (rows["map_less_auto_low"] > 0)
book.say(f"""
    Worse than `auto` beyond chance: {listed(worse)}. Better beyond chance: {listed(better)}.
    `flexetas reproduce --only aftershocks` regenerates these tables.
""")

# %% [markdown]
# ## Where it fails
#
# These are the five worst windows.

# %% tags=["hide-input"]
worst = ours.nlargest(5, "crps").set_index("id").rename_axis(None)
worst = worst.astype(dict.fromkeys(["low", "high", "seen"], int)).replace({"window": NAMES})
worst[["source", "magnitude", "window", "low", "high", "seen"]]

# %% [markdown]
# Nothing in the rule tells a foreshock from a mainshock. A larger shock is only a rare draw from the law of magnitudes, and when it comes, the range is far too low. Four
# other limits hold.
#
# - The benchmarks use revised catalogs. On the day itself more events are missing, and magnitudes are less sure.
# - The generic law comes from two continental networks and from the world's great shocks, most of them in subduction zones. Volcanic swarms and induced events may differ.
# - An echo counts as wholly inside the region. Where a rupture reaches the edge, forecasts run some percent low, so leave room round it.
# - The chance of a larger shock rests on the law of magnitudes and on its maximum, and the benchmarks have too few such shocks to test it.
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
# Two like shocks strike one place at once. Each is expected to have $e$ offspring, and $n$ events come, with both numbers large. What is the rate afterwards, if each shock is credited with
# all $n$? And with the E step?
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
#
# Each factor becomes $n / e$, so the two together would have made $2n$ events: twice too many. The E step gives each $n / 2$, and together they make $n$.
# :::
#
# ## Further reading
#
# {cite:t}`reasenberg1989` introduced the updating of a generic aftershock model on the sequence at hand. {cite:t}`page2016` add the spread between
# sequences and the missed events, for regions around the world.
