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
# # Checking a model
#
# A fit always returns something, and a score says only which of two models is the better. Before we lean on a model
# we want two more answers. Could it have produced the catalog that we saw? And how much of what it shows is chance?
# **Residuals** answer the first question and **uncertainty bands** the second. We try both on a simulated catalog,
# where we know what they ought to say.

# %% tags=["parameters"]
contrast = 3  # the true productivity in the east, over that in the west
days = 2000  # the length of the training period, and of the test period after it
replicates = 19  # refits behind a band; 19 is the fewest for a level of 90%
seed = 0

# %% tags=["hide-input"]
from flexetas.studies.parameters import check_parameters, print_caveats

check_parameters(globals())
print_caveats()

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.stats import kstest

import flexetas as fx
from flexetas import plots
from flexetas.studies.recovery import recovery_catalog
from flexetas.studies.reproduce.tables import read_results

plots.use_style()
DAY = np.timedelta64(1, "D")
START = np.datetime64("2000-01-01")
SPLIT, END = START + days * DAY, START + 2 * days * DAY

# %% [markdown]
# ## Four suspects
#
# The truth is that of [the chapter on productivity](04_productivity.ipynb): ETAS with an even background, in which
# events of the eastern half have more offspring. Beside it we put three models made from the training period, each
# with a fault that we know.
#
# | Model | Its fault |
# |---|---|
# | Poisson | It has no triggering at all. |
# | ETAS | It has the right formulas, but one productivity for both halves. |
# | VS-1:1 | It lets $\alpha$ vary, but its kernels blur $g$ and leave noise in $\mu$ and $\alpha$. |

# %%
truth = fx.studies.planted_model(contrast=contrast)
catalog = truth.simulate(START, END, seed=seed)
training, test = catalog.between(START, SPLIT), catalog.between(SPLIT, END)

# With k = 0 nothing is triggered, and the other parameters do not matter.
no_triggering = {"k": 0, "a": 0, "c": 1, "p": 2, "d": 1, "q": 2, "units": "degrees"}
plain = {"taper": False, "magnitude_scaling": False, "units": "degrees"}
models = {
    "Truth": truth,
    "Poisson": fx.etas_model(
        truth.region, min_magnitude=4, background_rate=len(training) / days, **no_triggering
    ),
    "ETAS": fx.fit(training, "etas-uniform", **plain),
    "VS-1:1": fx.fit(training, "VS-1:1"),
}
print(f"{len(training):,} events to fit, and {len(test):,} to check on")

# %% [markdown]
# We check on the test period. A model was bent to fit its training events, so residuals there look better than they
# should.
#
# ## Residuals in time
#
# A point process has no "observed minus fitted" for each event. What takes its place is a change of clock. Let
# $\lambda^*(t) = \iint_D \lambda\, dx\, dy$ be the rate in the whole region, and give each event the **transformed time**
#
# $$
# \tau_i = \int_0^{t_i} \lambda^*(t)\, dt,
# $$ (eq-transformed-time)
#
# the number of events that the model expected up to then. This clock races during an aftershock sequence and crawls
# in a calm.
#
# Given the past, the chance that nothing happens from $t_{i-1}$ to $t$ is $\exp(-\int_{t_{i-1}}^t \lambda^*)$. Choose $t$ so that the
# integral is $x$. Then
#
# $$
# P(\tau_i - \tau_{i-1} > x \mid \text{the past}) = e^{-x},
# $$
#
# whatever the past was. So if the model is right, the gaps are independent exponentials of mean 1, and the $\tau_i$ are
# a Poisson process of rate 1. However intricate the model, we need only test for that {cite:p}`ogata1988`.
#
# For ETAS the integral has a closed form if we neglect the offspring that fall outside the region, since
# $\int_0^u (s + c)^{-p}\, ds = [c^{1-p} - (u + c)^{1-p}] / (p - 1)$.

# %%
k, a, c, p, mu = models["ETAS"].estimates["estimate"][["k", "a", "c", "p", "background_rate"]]
t, m = (catalog.time - SPLIT) / DAY, catalog.magnitude - 4


def expected_until(times):
    lag = np.maximum(times[:, None] - t, 0)
    triggered = (c ** (1 - p) - (lag + c) ** (1 - p)) / (p - 1)
    return mu * times + triggered @ (k * np.exp(a * m))


tau = expected_until(t[t >= 0]) - expected_until(np.zeros(1))
gaps = np.diff(tau, prepend=0)
print(f"The gaps have mean {gaps.mean():.2f} and standard deviation {gaps.std():.2f}.")
print(f"Kolmogorov–Smirnov test against the exponential: p = {kstest(gaps, 'expon').pvalue:.2f}")

package = models["ETAS"].likelihood(catalog, SPLIT, END, whole_plane=True)
assert np.allclose(tau, package.per_event["transformed_time"], rtol=0.005)

# %% [markdown]
# The last line checks our sum against the package. `fx.diagnose` does the same for any model, with the integral taken
# over the region only, and runs the other checks of this chapter too. Give it the whole catalog, because earlier
# events are parents of those in the test period.

# %%
checks = {name: fx.diagnose(model, catalog, SPLIT, END) for name, model in models.items()}
print(checks["ETAS"])

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Two views of the transformed times. Top: the distribution of the gaps, less the exponential. Bottom: the count so far, less the expected count. Under a right model, a whole curve stays in the grey band 95 times in 100.", "name": "fig-check-times"}, "image": {"alt": "Eight small panels, two for each model. The Poisson model's curve of gaps arches far above its grey band, while the truth's curves stay inside."}}
figure, axes = plt.subplots(2, 4, figsize=(7.4, 4.2), sharey="row")
for (name, check), (top, bottom) in zip(checks.items(), axes.T, strict=True):
    plots.time_residuals(check, view="gaps", ax=top).set(title=name, xlabel="Gap's quantile")
    plots.time_residuals(check, view="counts", ax=bottom).set(xlabel="Transformed time")
for ax in axes.flat:
    ax.get_legend().remove()
    ax.set_ylabel("")
axes[0, 0].set_ylabel("Excess share of gaps")
axes[1, 0].set_ylabel("Excess events")
plt.show()

# %% [markdown]
# The two rows of {numref}`fig-check-times` catch different faults. The Kolmogorov–Smirnov (KS) test of the gaps, on top,
# sees wrong clustering: the Poisson model meets far too many short gaps. But it ignores their order, and hardly notices a
# rate that is a little too low for years. That shows below, as a **drift** of the count away from $\tau$.
#
# Both fitted models drift upward, and just fail the KS test too. Is that their known faults at work? Let us ask the truth about the period
# that they learnt from.

# %%
for name, period in {"Training": (START, SPLIT), "Test": (SPLIT, END)}.items():
    result = truth.likelihood(catalog, *period)
    print(
        f"{name}: {result.events:,} events, where the truth expects {result.expected_events:,.0f}"
    )

# %% [markdown]
# By chance the training period fell a few percent short and the test period ran over. So both fits learnt too low a
# rate, which accounts for much of the drift. The tests take
# a model as given, and make no allowance for the noise in its estimates. So a rejection says that these *numbers* are
# wrong, and not always that the *form* is.
#
# ## Residuals in space
#
# Summing over the region hides the real fault of our ETAS model, whose errors in the east and the west cancel. So cut the map
# into cells, and compare each cell's count $n$ with $e$, the integral of $\lambda$ over the cell and the period. The
# familiar $(n - e) / \sqrt e$ is skewed when $e$ is small. The signed root of the Poisson deviance,
#
# $$
# r = \operatorname{sign}(n - e) \sqrt{2 \left[ n \ln (n / e) - n + e \right]},
# $$
#
# is nearer to a standard normal.
#
# Cells are an arbitrary choice, and **super-thinning** needs none. Take a rate $k$. Where $\lambda > k$, keep each event
# with the probability $k / \lambda$. Where $\lambda < k$, add random points at the rate $k - \lambda$. Either way the points that
# result have the rate $k$, so under the right model they are spread evenly. Clumps mark places where $\lambda$ was too low,
# and holes places where it was too high.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Top: residuals in cells, red where more events came than the model expected. Bottom: the super-thinned points, orange for events that were kept and blue for points that were added.", "name": "fig-check-space"}, "image": {"alt": "Six square maps. The Poisson model's residuals are strong, blue in the west and red in the east. Those of the two fitted models are paler. The Poisson model's points crowd into the east, and the others are even."}}
shown = ["Poisson", "ETAS", "VS-1:1"]
figure, axes = plots.map_panels(truth.region, 3, 2, geography=False)
for name, (top, bottom) in zip(shown, np.reshape(axes, (2, 3)).T, strict=True):
    plots.residual_map(checks[name], ax=top).set_title(name)
    plots.super_thinning_map(checks[name], ax=bottom).get_legend().remove()
plots.share_scale(np.reshape(axes, (2, 3))[0], limits=(-5, 5))
plt.show()

# %% [markdown]
# The eye finds the gross faults in {numref}`fig-check-space`, but random points always seem to clump. Here are the tests, with
# one more that we can aim because we suspect the two halves: the residual of each half as a single cell.


# %%
def half(check, side):
    cells = check.cells.where(side * (check.cells["longitude"] - 3) > 0)
    n, e = float(cells["observed"].sum()), float(cells["expected"].sum())
    return np.sign(n - e) * np.sqrt(2 * (n * np.log(n / e) - n + e))


pd.DataFrame(
    {
        "gaps, p": check.ks_p_value,
        "drift, p": check.drift_p_value,
        "thinning, p": check.thinned_p_value,
        "west, r": half(check, -1),
        "east, r": half(check, +1),
    }
    for check in checks.values()
).set_axis(checks).map("{:.3f}".format)

# %% [markdown]
# Only the truth passes everything. ETAS expects too many events in the west and too few in the east, which is
# exactly its fault, and VS-1:1 mends the west. Super-thinning rejects only the Poisson model: it discards most
# events where $\lambda$ is high, and those are the ones that tell of triggering. A test aimed at a suspicion is
# much stronger than one that looks everywhere, provided that the suspicion came before the look.
#
# ## Information gain
#
# A test can reject a model or fail to, and with enough events it rejects them all. To ask *how* wrong a model is, compare
# log-likelihoods on the test period. The difference per event is the **information gain**, and $e^{\text{gain}}$ is the
# factor by which the better model raised the probability of a typical event. Each log-likelihood splits into a part
# for *when* the events came and a part for *where*.

# %%
likelihoods = {name: model.likelihood(catalog, SPLIT, END) for name, model in models.items()}
poisson, rows = likelihoods.pop("Poisson"), {}
for name, likelihood in likelihoods.items():
    gain = fx.information_gain(likelihood, poisson)
    when, where = likelihood.temporal - poisson.temporal, likelihood.spatial - poisson.spatial
    rows[name] = gain.per_event, *gain.interval, when, where
columns = ["gain over Poisson", "low", "high", "when", "where"]
pd.DataFrame.from_dict(rows, "index", columns=columns).round(2)

# %% [markdown]
# In this catalog nearly all the gain is in *where*: the models know little about the day of the next event, and much about its
# place. Both fits come close to the truth, although the tests rejected them. And ETAS, with the wrong
# productivity, beats VS-1:1, which pays more for its blur and noise than it earns with $\alpha$.
#
# The 95% interval takes the events as independent, so it is too narrow when one sequence dominates a period. And don't
# judge two models by whether their intervals overlap: compare them directly, as in the second exercise.
#
# ## Do the standard errors hold?
#
# Now to the second question. [Parametric ETAS](02_etas.ipynb) comes with standard errors, which rest on a large-sample
# approximation. We can test them: simulate many catalogs from known parameters, fit each, and count how often the 95%
# interval holds the truth. That takes minutes, so we read the stored table and repeat only its first fit.

# %% tags=["hide-input"]
stored = read_results("recovery")
recovery = stored.table.set_index("parameter")
first = recovery_catalog(stored.settings["seed"], stored.settings["days"])
stored.check(
    "The first catalog's a",
    fx.fit(first, "etas").estimates.loc["a", "estimate"],
    recovery.loc["a", "first"],
    data={"first catalog": first},
    tolerance=0.002,
    other_data_tolerance=0.3,
)
count, coverage = stored.settings["catalogs"], recovery["coverage"]
print(
    f"{count} catalogs of about {recovery['events'].iloc[0]:,.0f} events; "
    f"{recovery['converged'].iloc[0]:.0%} of the fits converged.\n"
    f"Coverage runs from {coverage.min():.0%} to {coverage.max():.0%}. "
    f"Chance alone moves a true 95% by ±{200 * np.sqrt(0.95 * 0.05 / count):.0f} points."
)

# %% tags=["hide-input"]
columns = ["truth", "median", "standard_deviation", "standard_error", "coverage"]
recovery[columns].rename(columns=lambda name: name.replace("_", " ")).map("{:.3g}".format)

# %% [markdown]
# The names are those of {py:func}`~flexetas.etas_model`. For most parameters the median is close to the truth, the
# standard error is close to the estimates' real standard deviation, and the coverage is near 95% or a few points
# under.
#
# The weakest is `tau`, the time after which an exponential taper cuts triggering off. Its estimates run low, and its
# interval misses about three times as often as it should. The latest aftershocks are hard to tell from background,
# and a smoothed background absorbs some of them. Take an estimate of `tau` as a rough and probably low one.
#
# ## Bands for the nonparametric parts
#
# A kernel estimate has no such formula, but the same experiment works without one. Treat the fitted model as the truth,
# simulate the training period again, and refit. The scatter of the refits is the scatter that chance gives the estimate.
# This is the **parametric bootstrap**. If $\hat f$ is any value of $\mu$, $\alpha$, $\kappa$ or $g$, and $f^*_q$ is the $q$-quantile of
# its refits, the 90% band is
#
# $$
# \left[\, \hat f\, \frac{f^*_{0.05}}{f^*_{0.5}},\; \hat f\, \frac{f^*_{0.95}}{f^*_{0.5}} \,\right].
# $$
#
# A real catalog may be dominated by a great earthquake that few simulations would repeat. So `fx.uncertainty` keeps the
# largest events where they were, and simulates the rest.

# %%
model = models["VS-1:1"]
bands = fx.uncertainty(model, replicates=replicates, level=0.9, seed=seed, scheduler="serial")
print(bands)

# %% [markdown]
# To see where $\alpha$ differs from 1, it also simulates from the same model with $\alpha = 1$, and marks the places where our
# estimate falls outside those refits. About a tenth of the map would be marked by chance, in patches. So look first at
# the p-value above, which tests the whole map at once, and cannot be smaller than 1 / (`replicates` + 1). The default
# of 99 refits gives steadier bands than our quick run.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Left: the estimate of \u03b1, dotted where it differs from 1 by more than chance. Right: the uncertainty of \u03bc, as a share of its estimate.", "name": "fig-check-bands"}, "image": {"alt": "Two square maps. On the left the west is blue and largely dotted, and the east is red. On the right the band of the background is a third to a half of its value everywhere."}}
figure, axes = plots.map_panels(truth.region, 2, geography=False)
plots.productivity_significance_map(bands, ax=axes[0]).set_title("α")
plots.background_band_map(bands, "width", ax=axes[1]).set_title("The band of μ")
plt.show()

differs = bands.relative_productivity["differs"]
west, east = differs.sel(longitude=slice(0, 3)), differs.sel(longitude=slice(3, 6))
print(f"α is marked low in {float((west < 0).mean()):.0%} of the west,", end=" ")
print(f"and high in {float((east > 0).mean()):.0%} of the east.")

# %% [markdown]
# The planted step survives in {numref}`fig-check-bands`. Less of the east is marked than of the west, because most
# events are eastern, so that $\alpha = 1$, the typical value, lies nearer to the eastern level. The right panel is
# a warning for anyone who reads a map of $\mu$. Its total is known well, but with this many events its value at a
# point is not.
#
# ### Bands show chance, not bias
#
# It is tempting to read a band as "the truth lies in here". We know the truth, so let us look.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The offspring's density by distance and by lag under VS-1:1, with 90% bands, and the true densities.", "name": "fig-check-bias"}, "image": {"alt": "Two log-log plots. In each, a narrow band follows the estimate, and the true curve runs outside it over much of its length."}}
planted = truth.estimates["estimate"]
c, p, q, d = planted["c"], planted["p"], planted["q"], planted["d"] * 111.195**2
km, lags = bands.distance.index.to_numpy(), bands.lag.index.to_numpy()
within_100_years = 1 - (1 + 36525 / c) ** (1 - p)
curves = {
    "distance": (bands.distance, (q - 1) / (np.pi * d) * (1 + km**2 / d) ** -q),
    "lag": (bands.lag, (p - 1) / c * (1 + lags / c) ** -p / within_100_years),
}
figure, axes = plt.subplots(1, 2)
for ax, (part, (band, true)) in zip(axes, curves.items(), strict=True):
    plots.band_curve(bands, part, ax=ax)
    ax.plot(band.index, true, color="black", lw=1, label="Truth")
    ax.legend(loc="lower left")
    inside = (band["low"] <= true) & (true <= band["high"])
    print(f"By {part}, the 90% band holds the truth along {inside.mean():.0%} of the axis.")
plt.show()

# %% [markdown]
# The bands of {numref}`fig-check-bias` are narrow, and the truth is mostly outside them. Nothing has gone wrong.
# The kernel spreads offspring too far in *every* catalog, and an error that each refit repeats adds nothing to
# their scatter.
#
# :::{important}
# A band says what this estimator would give if the period were run again. It does not say where the
# truth is.
# :::
#
# The dashed line, the median refit, is the estimate smoothed once more. Its ratio to the estimate is reported as
# `bias`. It often points the way that the smoothing errs, but it understates the error, since the model that we
# simulated from was blurred already.
#
# ## What this means
#
# A model that passes these checks is not thereby right, and one that fails may still be the best there is. Use the
# residuals to learn *where* it is wrong, and the information gain to learn how much that matters. Use the bands to
# dismiss features that chance could have made. A feature that survives them may still be the smoother's doing, or the
# network's: every check here takes the catalog as complete, and a band takes the model's form as right.
# [Limits](../book/limits.md) lists what the models assume.
#
# ## Exercises
#
# :::{admonition} Exercise 1
# :class: exercise
#
# A test at the 5% level should reject the true model in one catalog of twenty. Check that for the KS test of the gaps,
# and see how often it rejects the Poisson model.
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
#
# We simulate 100 short catalogs. With so few, any share from 1% to 9% agrees with 5%.
# :::

# %% tags=["hide-cell"]
rejected = {"Truth": 0, "Poisson": 0}
for number in range(100):
    short = truth.simulate(START, START + 400 * DAY, seed=[seed, number])
    for name in rejected:
        times = models[name].likelihood(short, short.start, short.end).per_event["transformed_time"]
        rejected[name] += int(kstest(np.diff(times, prepend=0), "expon").pvalue < 0.05)
print("Rejections in 100 catalogs:", rejected)

# %% [markdown]
# :::{admonition} Exercise 2
# :class: exercise
#
# The intervals of the truth and of ETAS overlap in the table of gains. Is the truth measurably the better model?
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
#
# Most of each interval comes from something that the two share: an aftershock gains much over Poisson, and a background
# event loses. Taking the difference event by event cancels that, and leaves a far narrower interval.
# :::

# %% tags=["hide-cell"]
gain = fx.information_gain(likelihoods["Truth"], likelihoods["ETAS"])
print(f"Truth over ETAS: {gain.per_event:.3f} ({gain.interval[0]:.3f} to {gain.interval[1]:.3f})")

# %% [markdown]
# :::{admonition} Exercise 3
# :class: exercise
#
# A model's rate is right, except that it is too low by a constant 5%. About how many events does the drift test need to
# notice? And the KS test? At the 5% level their limits are $2.24 \sqrt n$ events and $1.36 / \sqrt n$.
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
#
# The count runs ahead of $\tau$ by $0.05\, n$, which reaches $2.24 \sqrt n$ at about 2,000 events. The gaps are exponential
# with the mean 0.95, so their distribution function is off by about $0.05\, x e^{-x}$, at most $0.05 / e$. That reaches
# $1.36 / \sqrt n$ at about 5,500 events. Passing a test on a few hundred events says little about an error of this size.
# :::
