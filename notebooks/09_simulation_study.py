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
# cost anything? Does the fitted $\alpha$ stay near 1? And does either model get $\mu$ right? Then it
# puts the last two to catalogs that are simulated from a real region's fit, which can be yours.
#
# You need [the partial AUC](04_scoring.ipynb) and [the varying $\alpha$](06_productivity.ipynb). You will be
# able to simulate ETAS, and to say what a kernel fit recovers and what it blurs.
# You can also [run this chapter](../book/running.md).

# %% tags=["parameters"]
seed = 0  # the catalog that is simulated and fitted here, from 0 to 199
catalogs = 200  # stored catalogs that enter the tables; the maps use all 200
study = "chile-a"  # the real region: a named study, or the path of a study file
replicates = 10  # catalogs that are simulated from its fit

# %% tags=["hide-input"]
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.stats import norm
from scipy.stats import t as student

import flexetas as fx
from flexetas import book

book.start(
    "simulation_study",
    globals(),
    seed=book.number(0, 199, whole=True, closed=True),
    catalogs=book.number(5, 200, whole=True, closed=True),
    replicates=book.number(3, 1000, whole=True, closed=True),
)
fx.plots.use_style()
# The chapter on Chile discusses its catalog's completeness and mixed magnitudes.
if book.is_default("study"):
    warnings.filterwarnings("ignore", "The threshold|Magnitude types", fx.FlexetasWarning)


def mean_with_interval(values):
    """The mean over independent catalogs, and the ends of its 95% interval."""
    half = student.ppf(0.975, len(values) - 1) * values.sem()
    return values.mean(), values.mean() - half, values.mean() + half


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


world = fx.studies.get_study("synthetic", seed=seed)
catalog = world.catalog()
training = catalog.between(world.train_start, world.train_end)
print(f"{len(training):,} of its {len(catalog):,} events are for training.")

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The true background, and the events of one catalog's training period.", "name": "fig-simulation-truth"}, "image": {"alt": "A square whose right half is darker than its left, beside a scatter of events that is denser on the right and has tight clusters."}}
MU = "μ (per square degree per day)"
figure, (left, right) = fx.plots.map_panels(world.region, 2, geography=False)
fx.plots.field_map(world.region, true_mu, label=MU, scale="linear", cell_size=0.05, ax=left)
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
stored = book.read_results("simulation")
fits = stored.table.set_index(["seed", "fit"])
agree = {"tolerance": 2e-4, "other_data_tolerance": 0.1}
agree["data"] = {f"seed {seed}": catalog}
period = world.forecast_start, world.forecast_end

for name in ("VS-1:1", "CS-1:1"):
    model = world.fit(name, catalog)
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

# %% tags=["remove-input"]
lead, low, high = mean_with_interval(cost)
verdict = "It costs a little" if high < 0 else "It costs nothing that we can measure"
# The published mean, of 200 other catalogs, has its own error.
error = aucs["CS-1:1"].std() * np.sqrt(1 / len(aucs) + 1 / 200)
apart = (aucs["CS-1:1"].mean() - published[1]) / error
book.say(
    f"""**{verdict}.** `VS-1:1` less `CS-1:1` is {lead:+z.5f} on average (95% interval {low:+z.5f} to {high:+z.5f}); the
    paper has {published[2]:+.5f}. Our mean for `CS-1:1` differs from the published one, which comes from other random
    catalogs, by {abs(apart):.1f} standard errors of the difference. The score's standard deviation between catalogs is {aucs["CS-1:1"].std():.4f}, and that
    of the difference between the models is {cost.std():.4f}."""
)

# %% [markdown]
# The right panel of {numref}`fig-simulation-aucs` is a yardstick for real data: it shows how much a varying $\alpha$
# gains or loses when there is nothing to find.
#
# ## Does α stay near 1?
#
# We average over three zones: the busy and the quiet half of the inner square, and the margin round
# it, which has offspring but no background.

# %% tags=["hide-input"]
stored_maps = book.read_results("simulation_maps")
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
figure, (left, right) = fx.plots.map_panels(world.region, 2, geography=False)
cells = {"region": world.region, "cell_size": size}
fx.plots.field_map(values=varying["alpha_mean"], label="", scale="ratio", ax=left, **cells)
fx.plots.field_map(values=varying["alpha_std"], label="", scale="linear", ax=right, **cells)
left.set_title("Mean of α")
right.set_title("Standard deviation of α")
plt.show()

# %% [markdown]
# On average $\alpha$ does stay near 1 ({numref}`fig-simulation-alpha`), as the paper found. A single fit strays by the
# table's spread, and most where events are few, so patches of that size on a real map mean nothing. The mean is not quite
# flat, though. It departs from 1 near the steps, where a smooth $\mu$ cannot follow the truth.
#
# ## Is μ right?
#
# Set {numref}`fig-simulation-mu` beside the truth in {numref}`fig-simulation-truth`.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The mean (top) and the standard deviation (bottom) of the fitted \u03bc over 200 catalogs. The top row has the colour scale of the true \u03bc.", "name": "fig-simulation-mu"}, "image": {"alt": "Four maps. The two models give the same blurred version of the true two-level square, and the same pattern of spread."}}
figure, axes = fx.plots.map_panels(world.region, 2, 2, geography=False)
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
# says that both "match closely with the assumed background rate". {numref}`fig-simulation-slice` shows in what sense.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "\u03bc along x, averaged over y from 2 to 4. The band is one standard deviation of a single fit. The dashed line is the truth blurred by a Gaussian kernel of 0.5\u00b0, which loses no events.", "name": "fig-simulation-slice"}, "image": {"alt": "A two-level step function, its smooth blurred version, and the mean fitted curve, which follows the blurred one."}}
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

# %% tags=["remove-input"]
totals = fits["background_per_day"].unstack()
error, low, high = mean_with_interval(totals["CS-1:1"] / 0.6 - 1)
fitted = maps["mu_mean"].sel(model="CS-1:1")
book.say(
    f"""**The total is within {np.ceil(100 * abs(error)):.0f}% of the truth.** `CS-1:1` finds {totals["CS-1:1"].mean():.3f}
    background events a day and `VS-1:1` finds {totals["VS-1:1"].mean():.3f}, against the true 0.6. The first is off by
    {error:+z.1%} on average (95% interval {low:+z.1%} to {high:+z.1%}), and a single fit has a standard deviation of
    {totals["CS-1:1"].std() / 0.6:.0%}."""
)
book.say(
    f"""**The map is blurred.** A kernel rounds the steps and spills events over the edges, so
    {fitted.where(mu == 0).sum() / fitted.sum():.0%} of the fitted $\\mu$ lies in the margin, where the truth has none. Any
    smoother does that. Read a real map of $\\mu$ for its broad pattern, and not for its edges."""
)

# %% [markdown]
# ## Why g holds less than 1
#
# The true $g$ is a density, and integrates to 1. The paper's estimate does not, because of the edge correction in
# {eq}`eq-kernel-lag`. Measure $v$ in bandwidths, and write $\phi$ and $\Phi$ for the normal density and its integral. A pair
# at $v_0$ then adds a curve whose mass is
#
# $$
# \int_0^\infty \frac{\phi(v - v_0)}{\Phi(v)} \, dv.
# $$
#
# For a pair on the edge, $v_0 = 0$, that is $\ln \Phi(\infty) - \ln \Phi(0) = \ln 2$. Pairs a little further in get more than
# 1, which would make up the loss if pairs were spread evenly.

# %%
v = np.linspace(0, 12, 2401)
for v0 in (0, 0.5, 1, 2, 4):
    print(
        f"A pair at {v0:3} bandwidths keeps {np.trapezoid(norm.pdf(v - v0) / norm.cdf(v), v):.2f}"
    )

# %% tags=["remove-input"]
plain = fits.xs("CS-1:1", level="fit")
book.say(
    f"""But they are not: many children come within hours and kilometres, less than a bandwidth from both edges. So the
    fitted $g$ holds {plain["triggering_mass"].mean():.2f} on average."""
)

# %% [markdown]
# The package leaves it so, as the paper does. Scaling $g$ back up to 1 would be no cure: the mass is lost at the shortest
# lags and distances, and scaling would hand much of it to the tail. There it competes with $\mu$, since slow, distant
# offspring of many parents look like a steady background. The mass is `model.triggering.total`. An event has
# $\alpha \kappa$ times that many children in the likelihood, in simulations and in the branching ratio.
#
# ## A catalog like yours
#
# The paper's square is not your region. To learn what a fit can recover there, take the region's own fit as the truth,
# simulate its training years again and again, and refit. The truth is a `CS-1:1`, so $\alpha$ is 1 everywhere.

# %%
setup = fx.studies.get_study(study)
known = setup.catalog()
truth = setup.fit("CS-1:1", known)
settings = {name: truth.settings[name] for name in ("bandwidth", "min_distance")}

rows = []
for number in range(replicates):
    events = truth.simulate(truth.start, truth.end, seed=[seed, number])
    constant, free = (fx.fit(events, name, **settings) for name in ("CS-1:1", "VS-1:1"))
    alpha = free.relative_productivity(events.longitude, events.latitude)
    total = constant.background_per_day / truth.background_per_day
    rows.append([len(events), total, *np.quantile(alpha, [0.05, 0.95])])
refits = pd.DataFrame(rows, columns=["Events", "μ ÷ truth", "α, 5%", "α, 95%"])
refits.agg(["min", "median", "max"]).round(2)

# %% tags=["remove-input"]
ratio, low, high = mean_with_interval(refits["μ ÷ truth"])
bias = "too high" if low > 1 else "too low" if high < 1 else "within chance of the truth"
real = setup.fit("VS-1:1", known, **settings)
seen = real.relative_productivity(real.catalog.longitude, real.catalog.latitude)
seen, typical = np.quantile(seen, [0.05, 0.95]), refits[["α, 5%", "α, 95%"]].median().to_numpy()
wider = (refits["α, 95%"] - refits["α, 5%"] < np.ptp(seen)).sum()
book.say(
    f"""**In catalogs like {setup.name}, the refitted background is {bias}:** {ratio:.2f} times the true total (95% interval
    {low:.2f} to {high:.2f}). With nothing to find, the middle 90% of the events typically get an $\\alpha$ from
    {typical[0]:.2f} to {typical[1]:.2f}. The {len(real.catalog):,} real events get {seen[0]:.2f} to {seen[1]:.2f}, a wider
    range than in {wider} of the {replicates} simulations."""
)

# %% [markdown]
# This truth is itself a smooth fit, so it is kinder to a smoother than sharp steps are, and it has none of a real catalog's
# flaws. Take these errors as the least to expect. [Productivity](06_productivity.ipynb) has a proper test of $\alpha$.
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
# A narrower kernel would blur $\mu$ less. Fit one catalog with `bandwidth` at 1, 0.5,
# 0.25 and 0.1. Does the total settle on the truth? Judge each fit by its likelihood on the forecast
# period as well.
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
# It does not settle: the total goes on rising as the kernel narrows. Each event builds a peak of $\mu$ under
# itself, and so argues for its own place in the background. The held-out likelihood hardly tells the narrowest
# kernels apart, though their totals differ. Data say much more about $\lambda$ than about how it splits into background
# and triggering, so a total that is right at one bandwidth is partly luck.
# :::

# %% tags=["hide-cell"]
for bandwidth in (1, 0.5, 0.25, 0.1):
    model = world.fit("CS-1:1", catalog, bandwidth=bandwidth)
    held_out = model.likelihood(catalog, world.forecast_start, world.forecast_end)
    print(
        f"bandwidth {bandwidth:4}°: {model.background_per_day:.2f} background events a day, "
        f"held-out log-likelihood {held_out.temporal + held_out.spatial:.2f} per event"
    )

# %% [markdown]
# ## Further reading
#
# {cite:t}`zhuang2002` introduced the weighted kernel estimate of $\mu$, and {cite:t}`fox2016` give
# nonparametric estimates their error bars.
