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
#
# You need [kernel MISD](03_misd.ipynb) and [the information gain](04_scoring.ipynb). You will be able to
# estimate a map of productivity, and to test whether its pattern is more than noise.
# You can also [run this chapter](../book/running.md).

# %% tags=["parameters"]
contrast = 3  # the planted productivity in the east, over that in the west
days = 3000  # the length of the simulated catalogs
study = "chile-a"  # the real catalog: a named study, or the path of a study file
# For held-out tests. If only `study` is changed, they use that one.
validated = ["chile-a", "chile-b", "chile-c", "japan-a", "japan-b"]
seed = 0

# %% tags=["hide-input"]
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import flexetas as fx
from flexetas import book, plots

book.start(
    "productivity",
    globals(),
    contrast=book.number(0.2, 5, closed=True),
    days=book.number(300, whole=True),
)
plots.use_style()
if book.is_default("study", "validated"):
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
if book.is_default("study"):
    year = book.south_america_catalog()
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

# %% tags=["remove-input"]
book.say("{numref}`fig-two-earthquakes` sets them side by side.", if_default="study")

# %% [markdown]
# A fifth of a unit of magnitude hardly explains the difference, but the depths may. The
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
# \begin{aligned}
# & \lambda(x, y, t) = \mu(x, y) \\
# & \quad + \sum_{t_j < t} \alpha(x_j, y_j)\, \kappa(m_j)\, g_j,
# \end{aligned}
# $$ (eq-varying)
#
# where $g_j = g(x - x_j, y - y_j, t - t_j)$. Where $\alpha = 2$, an event has twice the offspring that is usual for
# its magnitude.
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
# \begin{aligned}
# \alpha(x, y) &= \frac{1}{A^*}\, \frac{\sum_j n_j\, G_j}{\sum_j \kappa_j\, G_j}, \\
# A^* &= \frac{\sum_j n_j}{\sum_j \kappa_j}.
# \end{aligned}
# $$ (eq-alpha)
#
# So $\alpha = 1$ means *typical of this catalog's events*. The sums leave out the last event, which has had no
# chance of children. The bandwidths $h_j$ adapt as those of $\mu$ do, and the other
# steps of [kernel MISD](03_misd.ipynb) stay as they were. No edge correction is needed, since a kernel that
# leaks over the border does so in the numerator and the denominator alike.
#
# ## On simulated truth
#
# The planted model is ETAS on a square of 6°, with 0.3 background events a day spread evenly. Its
# productivity grows as $e^{m - 4}$, its lags have $c = 0.3$ days and $p = 1.3$, and its distances have $d = 0.006$
# square degrees and $q = 3$. We give it two levels of $\alpha$, that of the eastern half `contrast` times that of
# the western. The letter **V** in a model's name lets $\alpha$ **v**ary.

# %%
truth = fx.studies.planted_model(contrast=contrast)
catalog = truth.simulate(START, START + days * DAY, seed=seed)
varying, constant = fx.fit(catalog, "VS-1:1"), fx.fit(catalog, "CS-1:1")

# The estimate's scale is that of a typical event.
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

# %% tags=["remove-input"]
book.say(
    r"""One step already finds the pattern of {numref}`fig-alpha-profile`, and iterating deepens it. Once the west is
    believed less productive, fewer of its events are counted as offspring, which lowers its $\alpha$ again. The kernel
    smears the step over about a bandwidth on each side.""",
    if_default="contrast days seed",
)

# %% [markdown]
# Iterating feeds the estimate back into the $n_j$, and that amplifies noise too. Before we read a map of $\alpha$, we
# should see what the same fit makes of another catalog, in which $\alpha$ is 1 everywhere.

# %%
even = fx.studies.planted_model().simulate(START, START + days * DAY, seed=seed + 1)
by_chance = fx.fit(even, "VS-1:1")
low, high = np.quantile(by_chance.relative_productivity(x, y), [0.05, 0.95])
print(f"Nine tenths of the map lie between {low:.1f} and {high:.1f}.")

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The estimate of \u03b1 from the first catalog, and from the control, which has nothing planted.", "name": "fig-alpha-planted"}, "image": {"alt": "Two square maps. The first is blue on the left and pale red on the right, with blotches. The second has weaker blotches of both colours."}}
figure, axes = plots.map_panels(truth.region, 2, geography=False)
plots.relative_productivity_map(varying, ax=axes[0]).set_title(f"Contrast of {contrast:g} planted")
plots.relative_productivity_map(by_chance, ax=axes[1]).set_title("Control")
plots.share_scale(axes, limits=(0.2, 5))
plt.show()

# %% [markdown]
# The blotches on the right of {numref}`fig-alpha-planted` are pure chance, so a single blotch in a real map proves
# nothing. We need a test.
#
# ## A test
#
# `fx.effects` cuts the region into six zones with equally many background events, and gives each one level of $\alpha$.
# It fits those levels by likelihood, as part of an ETAS model that also has the features of the next two chapters, so that
# none can pass for another. Then it leaves out each [block of time](04_scoring.ipynb) in turn. A zone that owes its level to
# one sequence loses it with that block, and gets a wide interval.
#
# The **contrast** is the ratio of the two levels that differ most clearly. Among six zones some pair will differ by
# chance, so its interval and its p-value are Tukey's, which allow for having chosen the pair.

# %%
simulated = {"the first catalog": fx.effects(catalog), "the control": fx.effects(even)}
pd.DataFrame({name: each.table.loc["contrast"] for name, each in simulated.items()}).T.round(3)

# %% tags=["remove-input"]
book.say("\n\n".join(book.answer(each, 1, name) for name, each in simulated.items()))

# %% [markdown]
# "Not shown" is weaker than "no": the top of the interval says how large a contrast could be hiding. And a zone that
# straddles a step averages over it, so the contrast between zones can fall short of that between places.
#
# ## On real data
#
# We fit both models to the training years of a study, with the bandwidth and the least distance that suit its region, and run
# the test on the same events.

# %%
setup = fx.studies.get_study(study)
known = setup.catalog()
with_c, with_v = (setup.fit(name, known) for name in ("CS-1:1", "VS-1:1"))
found = fx.effects(known.between(setup.train_start, setup.train_end))
print(
    f"{setup.name}: {len(with_v.catalog):,} events, bandwidth {with_v.settings['bandwidth']:.2g}°"
)

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Left: the estimate of \u03b1, with the training events as dots. Right: the background rate with a varying \u03b1, over that with a constant one.", "name": "fig-alpha-chile"}, "image": {"alt": "Two maps of the study region. Along the band of events, the background has fallen where productivity is high, and risen where it is low."}}
figure, (left, right) = plots.map_panels(setup.region, 2, geography=setup.geography)
figure.set_figwidth(max(figure.get_figwidth(), 6.6))
plots.relative_productivity_map(with_v, ax=left).set_title("α")
places = book.project(left, with_v.catalog.longitude, with_v.catalog.latitude)
left.plot(*places, ".", color="black", ms=1.2, mew=0, zorder=4, rasterized=True)
plots.field_map(
    setup.region,
    lambda x, y: with_v.background_rate(x, y) / with_c.background_rate(x, y),
    label="μ of VS-1:1 ÷ μ of CS-1:1",
    scale="ratio",
    limits=(0.5, 2),
    ax=right,
).set_title("The change in μ")
plt.show()

# %% [markdown]
# The left map of {numref}`fig-alpha-chile` has a colour everywhere, but $\alpha$ matters only where there are parents, and is
# known only there. The right map shows that $\alpha$ moves the background too. Each event must be explained once, so where more
# of them count as offspring, fewer are left for $\mu$. Far from any event, this ratio of two tiny rates means little.
#
# {numref}`fig-alpha-zones` says how much of the pattern the catalog supports.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The six zones, and the relative productivity of each with its 95% interval.", "name": "fig-alpha-zones"}, "image": {"alt": "A map of Chile cut into six bands from south to north, beside six intervals. Only that of the band near 33\u00b0S lies wholly above 1."}}
figure, (left, right) = plt.subplots(1, 2, figsize=(7.2, 3.6))
plots.zone_map(found, ax=plots.basemap(setup.region, ax=left, geography=setup.geography))
plots.zone_intervals(found, ax=right)
plt.show()

# %% tags=["remove-input"]
book.say(book.answer(found, 1, setup.name))
book.say(
    """Chile A is the five years to 2005, before the great earthquakes. The paper reports high productivity there between
    30°S and 34°S, and both figures put the highest at the southern end of that stretch. But a zone's own interval does not
    allow for having looked at six, so go by the test.""",
    if_default="study",
)

# %% [markdown]
# ### Does it predict better?
#
# A more flexible model will usually fit its training events better, so that is no test. We hold out the last fifth of
# each *training* period, fit both models to the time before, and take the held-out gain of V over C. The forecast
# periods stay untouched for [later](10_chile.ipynb).

# %%
gains = {}
for name in book.studies_to_validate(study, validated):
    other = fx.studies.get_study(name)
    training = other.catalog().between(other.train_start, other.train_end)
    gains[other.name] = book.held_out_gain(training, "VS-1:1", "CS-1:1")
book.gain_table(gains)

# %% tags=["remove-input"]
book.say(f"Over a constant $\\alpha$, a varying one is {book.count_gains(gains)}.")

# %% [markdown]
# ## What this means
#
# The paper's estimate draws a pattern in any catalog. The test asks whether the pattern recurs from sequence to sequence,
# and the held-out gain whether this way of smoothing it helps a forecast. Each gain is of one short period, and its sign can
# change in the next. [The synthesis](15_synthesis.ipynb) sets the paper's years and the scores side by side.
#
# One reason for care is built into {eq}`eq-alpha`: it cannot tell *this place is productive* from *this sequence was*.
# So read $\alpha$ as a description of a catalog, which also reflects depth and what the network detects, before you read
# it as a property of the rock.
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
# With equal weights and $e = \sum_j \kappa_j$, the estimate is a Poisson count over $e$, with the standard deviation
# $1 / \sqrt e$. So $e$ must be 25, and more in practice, since the parents are uncertain.
#
# Give $\alpha$ a gamma prior with mean 1 and shape $n_0$. Its posterior mean is $(\sum_j n_j + n_0) / (e + n_0)$, as if $n_0$ typical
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
# It expects too many offspring in the less productive half, so it takes some background events there for offspring, and its
# $\mu$ tilts toward the other half. The effect is small where clusters are tight, since few events are in doubt.
# :::

# %% tags=["hide-cell"]
counts = {
    "Truth": catalog.table["parent"] < 0,
    "CS-1:1": constant.events["background_probability"],
    "VS-1:1": varying.events["background_probability"],
}
half = np.where(catalog.longitude < 3, "west", "east")
pd.DataFrame(counts).groupby(half).sum().round().astype(int).rename_axis("background events")

# %% [markdown]
# ## Further reading
#
# {cite:t}`ogata2004` lets the parameters of ETAS vary over the map. {cite:t}`schoenberg2022` estimates a productivity for
# each event.
