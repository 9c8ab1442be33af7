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
# A fit always returns something, and a score says only which of two models is the better. Could the
# model have produced the catalog that we saw? How much of what it shows is chance? And what if the
# catalog itself has missed events?
#
# You need [ETAS](02_etas.ipynb) and [MISD](03_misd.ipynb). You will be able to read residuals and
# uncertainty bands, and to fit an incomplete catalog. You can also [run this chapter](../book/running.md).

# %% tags=["parameters"]
contrast = 3  # the true productivity in the east, over that in the west
days = 2000  # the length of the training period, and of the test period after it
replicates = 19  # refits behind a band; 19 is the fewest for a level of 90%
catalogs = 20  # behind the table of rejections
study = "chile-a"  # a named study, or the path of a study file
seed = 0

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.stats import binomtest, kstest

import flexetas as fx
from flexetas import book, plots

book.start(
    "checking",
    globals(),
    contrast=book.number(0.01, 100),
    days=book.number(300, 10_000, whole=True, closed=True),
    replicates=book.number(19, whole=True, closed=True),
    catalogs=book.number(0, whole=True),
)
plots.use_style()
DAY = np.timedelta64(1, "D")
START = np.datetime64("2000-01-01")
SPLIT, END = START + days * DAY, START + 2 * days * DAY

# %% [markdown]
# ## Two suspects
#
# We simulate the planted ETAS model of the earlier chapters, with one change: events in the eastern
# half have `contrast` times as many offspring as those in the west. From a training period we make two
# models whose faults we know. **Poisson** has no triggering at all. **ETAS** has the right formulas,
# but one productivity for both halves.

# %%
truth = fx.studies.planted_model(contrast=contrast)
catalog = truth.simulate(START, END, seed=seed)
training = catalog.between(START, SPLIT)

# With k = 0 nothing is triggered, and the other parameters do not matter.
no_triggering = {"k": 0, "a": 0, "c": 1, "p": 2, "d": 1, "q": 2, "units": "degrees"}
plain = {"taper": False, "magnitude_scaling": False, "units": "degrees"}
models = {
    "Truth": truth,
    "Poisson": fx.etas_model(
        truth.region, min_magnitude=4, background_rate=len(training) / days, **no_triggering
    ),
    "ETAS": fx.fit(training, "etas-uniform", **plain),
}
expected = truth.likelihood(catalog, START, SPLIT).expected_events
print(f"{len(training):,} events to fit, where the truth expects {expected:,.0f}.")

# %% [markdown]
# We check on the test period that follows. A model was bent to fit its training events, so residuals there look better than they
# should.
#
# ## Residuals in time
#
# A point process has no "observed minus fitted" for each event. What takes its place is a change of
# clock. Let $\lambda^*(t)$ be the integral of $\lambda$ over the region, and give each event the
# **transformed time**
#
# $$
# \Lambda_i = \int_0^{t_i} \lambda^*(t)\, dt,
# $$ (eq-transformed-time)
#
# the number of events that the model expected up to then. This clock races during an aftershock
# sequence and crawls in a calm.
#
# Given the past, the chance that nothing happens from $t_{i-1}$ to $t$ is
# $\exp(-\int_{t_{i-1}}^t \lambda^*)$. Choose $t$ so that the integral is $x$. Then
#
# $$
# \Pr(\Lambda_i - \Lambda_{i-1} > x) = e^{-x},
# $$
#
# whatever the past was. So if the model is right, the gaps are independent exponentials of mean 1, and
# the $\Lambda_i$ are a Poisson process of rate 1. However intricate the model, we need only test for
# that {cite:p}`ogata1988`.
#
# For ETAS the integral has a closed form, if we count offspring wherever they fall:
#
# $$
# \int_0^t \frac{ds}{(s + c)^p} = \frac{c^{1-p} - (t + c)^{1-p}}{p - 1}.
# $$

# %%
k, a, c, p, mu = models["ETAS"].estimates["estimate"][["k", "a", "c", "p", "background_rate"]]
t, m = (catalog.time - SPLIT) / DAY, catalog.magnitude - 4


def expected_until(times):
    lag = np.maximum(times[:, None] - t, 0)
    triggered = (c ** (1 - p) - (lag + c) ** (1 - p)) / (p - 1)
    return mu * times + triggered @ (k * np.exp(a * m))


transformed = expected_until(t[t >= 0]) - expected_until(np.zeros(1))
gaps = np.diff(transformed, prepend=0)
print(f"The gaps have mean {gaps.mean():.2f} and standard deviation {gaps.std():.2f}.")
print(f"Kolmogorov–Smirnov (KS) test: p = {kstest(gaps, 'expon').pvalue:.3f}")

package = models["ETAS"].likelihood(catalog, SPLIT, END, whole_plane=True)
assert np.allclose(transformed, package.per_event["transformed_time"], rtol=0.005)

# %% [markdown]
# `fx.diagnose` does this for any model, and runs the other checks of this chapter too. It leaves out
# the offspring that fall outside the region, so its clock is a little slower than ours and its p-value
# differs. Give it the whole catalog, because earlier events are parents of those in the test period.

# %%
checks = {name: fx.diagnose(model, catalog, SPLIT, END) for name, model in models.items()}
print(checks["ETAS"])

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Two views of the transformed times. Left: the distribution of the gaps, less the exponential. Right: the count so far, less the expected count. Under a right model, a whole curve stays in the grey band 95 times in 100.", "name": "fig-check-times"}, "image": {"alt": "Six small panels, two for each model. The Poisson model's curve of gaps arches far above its grey band, while the truth's curves stay inside."}}
figure, axes = plt.subplots(3, 2, figsize=(6.2, 5.2), sharex="col", sharey="col")
for (name, check), (left, right) in zip(checks.items(), axes, strict=True):
    plots.time_residuals(check, view="gaps", ax=left).set(title=name, ylabel="Excess share")
    plots.time_residuals(check, view="counts", ax=right).set(ylabel="Excess events")
for ax in axes.flat:
    ax.get_legend().remove()
plt.setp(axes[:-1], xlabel="")
axes[0, 1].set_xlim(0, max(check.expected_events for check in checks.values()))
plt.show()

# %% [markdown]
# The two columns of {numref}`fig-check-times` catch different faults. The KS test of the gaps sees wrong
# clustering, as when a Poisson model meets too many short gaps. But it ignores their order, and is slow to
# notice a rate that is a little too low for years. That shows on the right, as a **drift** of the count.
#
# ## Residuals in space
#
# Summing over the region hides any errors that cancel, as those of a single productivity do between an east
# and a west that differ. So cut the map into cells, and compare each cell's count $n$ with $e$, the integral of $\lambda$
# over the cell and the period. The familiar $(n - e) / \sqrt e$ is skewed when $e$ is small. The root of
# the Poisson deviance, with the sign of $n - e$, is nearer to a standard normal:
#
# $$
# z = \pm \sqrt{2 \left[ n \ln (n / e) - n + e \right]}.
# $$
#
# Cells are an arbitrary choice, and **super-thinning** needs none {cite:p}`clements2012`. Pick a rate
# $\lambda_0$. Where $\lambda$ is higher, keep each event with the probability $\lambda_0 / \lambda$. Where it is
# lower, add random points at the rate $\lambda_0 - \lambda$. Either way the points that result have the rate
# $\lambda_0$, so under the right model they are spread evenly. Clumps mark places where $\lambda$ was too
# low, and holes places where it was too high.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Top: residuals in cells, red where more events came than the model expected. Bottom: the super-thinned points, orange for events that were kept and blue for points that were added.", "name": "fig-check-space"}, "image": {"alt": "Four square maps. The Poisson model's residuals are strong, blue in the west and red in the east, and those of ETAS are a paler copy. The Poisson model's points crowd into the east, and those of ETAS look even."}}
figure, axes = plots.map_panels(truth.region, 2, 2, geography=False)
for name, (top, bottom) in zip(["Poisson", "ETAS"], axes.T, strict=True):
    plots.residual_map(checks[name], ax=top).set(title=name, xlabel="")
    plots.super_thinning_map(checks[name], ax=bottom).get_legend().remove()
plots.share_scale(axes[0], limits=(-5, 5))
plt.show()

# %% [markdown]
# ## Which check finds the fault?
#
# The eye finds gross faults in {numref}`fig-check-space`, but random points always seem to clump, and
# one catalog can be lucky. So we repeat the whole experiment, and count how often each test rejects at
# the 5% level. We add one test that we can aim, because we suspect the two halves: given the total, does
# the east get the share of events that the model expects?


# %%
def p_values(check):
    cells = check.cells[["observed", "expected"]]
    east, whole = cells.sel(longitude=slice(3, 6)).sum(), cells.sum()
    share = float(east["expected"] / whole["expected"])
    return {
        "Gaps": check.ks_p_value,
        "Drift": check.drift_p_value,
        "Super-thinning": check.thinned_p_value,
        "East against west": binomtest(int(east["observed"]), check.events, share).pvalue,
    }


found = {"Truth": [], "ETAS": []}
for number in range(catalogs):
    another = truth.simulate(START, END, seed=[seed, number])
    refit = fx.fit(another.between(START, SPLIT), "etas-uniform", **plain)
    for name, model in (("Truth", truth), ("ETAS", refit)):
        found[name].append(p_values(fx.diagnose(model, another, SPLIT, END, cell_size=3)))
rejections = {name: (pd.DataFrame(rows) < 0.05).sum() for name, rows in found.items()}
pd.DataFrame(rejections).rename_axis(columns=f"Rejections in {catalogs}")

# %% tags=["remove-input"]
aimed, broad = rejections["ETAS"][["East against west", "Super-thinning"]]
planted = "the halves differ" if contrast != 1 else "the halves are alike and its form is right"
book.say(
    f"""The truth should be rejected about once in twenty. As for ETAS, {planted}: the aimed test rejects
    it in {aimed} of {catalogs} catalogs, and super-thinning in {broad}."""
)

# %% [markdown]
# **Where there is a fault, an aimed test is stronger than one that looks everywhere**, provided that the
# suspicion came before the look. Super-thinning is weak against a wrong productivity, because it discards
# most events where $\lambda$ is high, and those are the ones that tell of triggering.
#
# **A rejection says that the numbers are wrong, and not always that the form is.** The tests take a
# model as given. But a fit inherits the luck of its training period: if that ran a few percent short,
# the count drifts upward ever after. With two periods of one length, this about doubles the variance
# of the drift. So a fitted model fails that test more than once in twenty even when its form is right.
#
# ## Do the standard errors hold?
#
# Parametric ETAS comes with standard errors, which rest on a large-sample approximation. To test them,
# simulate many catalogs from known parameters, fit each, and count how often the 95% interval holds the
# truth. That share is the **coverage**. `flexetas reproduce --only recovery` does so for the full `etas`
# model, whatever this chapter's parameters.

# %% tags=["hide-input"]
stored = book.read_results("recovery")
recovery = stored.table.set_index("parameter")
if book.is_default():
    first = book.recovery_catalog(stored.settings["seed"], stored.settings["days"])
    stored.check(
        "The first catalog's a",
        fx.fit(first, "etas").estimates.loc["a", "estimate"],
        recovery.loc["a", "first"],
        data={"first catalog": first},
        tolerance=0.002,
        other_data_tolerance=0.3,
    )
count = stored.settings["catalogs"]
print(f"{count} catalogs of about {recovery['events'].iloc[0]:,.0f} events.")
print(f"Chance alone moves a true 95% by ±{200 * np.sqrt(0.95 * 0.05 / count):.0f} points.")
table = recovery[["truth", "median"]].map("{:.3g}".format)
table["coverage"] = recovery["coverage"].map("{:.0%}".format)
table.rename({"background_rate": "total μ"}).rename_axis(None)

# %% [markdown]
# The names are those of {py:func}`~flexetas.etas_model`. Most intervals hold, or fall a few points short.
# The weakest is that of `tau`, the time after which a taper cuts triggering off. The latest aftershocks
# are hard to tell from background, so take an estimate of `tau` as rough and probably low.
#
# ## Bands for a kernel estimate
#
# A kernel estimate has no standard error, but the same experiment works without one. Treat the fitted
# model as the truth, simulate the training period again, and refit. The scatter of the refits is the
# scatter that chance gives the estimate. This is the **parametric bootstrap**. For any value of $\mu$,
# $\kappa$ or $g$, the 90% band runs from
#
# $$
# \text{estimate} \times \frac{\text{5th percentile of refits}}{\text{median of refits}}
# $$
#
# to the same with the 95th percentile. A real catalog may be dominated by a great earthquake that few
# simulations would repeat. So `fx.uncertainty` keeps the largest events where they were, and simulates the
# rest. Its default of 99 refits gives steadier bands than our quick run.

# %%
kernel = fx.fit(training, "CS-1:1")
bands = fx.uncertainty(kernel, replicates=replicates, level=0.9, seed=seed, scheduler="serial")
print(bands)

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Left: the estimate of \u03bc, whose true value is the same everywhere. Right: half the width of its 90% band, as a share of the estimate.", "name": "fig-check-bands"}, "image": {"alt": "Two square maps. The estimated background has peaks and hollows. The band's half-width is a third to a half of the estimate over most of the square."}}
figure, (left, right) = plots.map_panels(truth.region, 2, geography=False)
plots.background_map(kernel, scale="linear", ax=left).set_title("Estimated μ")
plots.background_band_map(bands, "width", ax=right).set_title("Its uncertainty")
plt.show()

# %% [markdown]
# {numref}`fig-check-bands` is a warning for anyone who reads a map of $\mu$. The total is known far better than
# the value at a point, and no peak here is real.
#
# ### Bands show chance, not bias
#
# It is tempting to read a band as "the truth lies in here". We know the truth, so let us look.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The offspring's density by distance and by lag under CS-1:1, with 90% bands, and the true densities. A degree of the simulated square is 111 km.", "name": "fig-check-bias"}, "image": {"alt": "Two log-log plots. In each, a narrow band follows the estimate, and the true curve runs outside it over much of its length."}}
planted = truth.estimates["estimate"]
c, p, q, d = planted["c"], planted["p"], planted["q"], planted["d"] * 111.195**2
km, lags = bands.distance.index.to_numpy(), bands.lag.index.to_numpy()
within_100_years = 1 - (1 + 36525 / c) ** (1 - p)
curves = {
    "distance": (bands.distance, (q - 1) / (np.pi * d) * (1 + km**2 / d) ** -q),
    "lag": (bands.lag, (p - 1) / c * (1 + lags / c) ** -p / within_100_years),
}
held = {}
figure, axes = plt.subplots(1, 2)
for ax, (part, (band, true)) in zip(axes, curves.items(), strict=True):
    plots.band_curve(bands, part, ax=ax)
    ax.plot(band.index, true, color="black", lw=1, label="Truth")
    ax.legend(loc="lower left")
    held[part] = ((band["low"] <= true) & (true <= band["high"])).mean()
plt.show()

# %% tags=["remove-input"]
book.say(
    f"""The 90% bands of {{numref}}`fig-check-bias` hold the truth along {held["distance"]:.0%} of the axis
    of distance, and {held["lag"]:.0%} of that of lag."""
)

# %% [markdown]
# Nothing has gone wrong where they miss. The kernel spreads offspring too far in *every* catalog, and an error
# that each refit repeats adds nothing to their scatter.
#
# :::{important}
# A band says what this estimator would give if the period were run again. It does not say where the
# truth is.
# :::
#
# The dashed line, the median refit, is the estimate smoothed once more. Its ratio to the estimate is
# reported as the **bias**: at 1.2, refits run 20% above the model that they were simulated from. It often
# points the way that the estimator errs, but it can understate the error, since that model was blurred already.
#
# ## Incomplete catalogs
#
# Every check so far took the catalog as complete. But networks grow, and old years lack their small
# events. We imitate that on the planted model with one productivity, by hiding the events below
# magnitude 4.5 in the first half.

# %%
even = fx.studies.planted_model()
whole = even.simulate(START, END, seed=seed)
seen = whole[(whole.magnitude >= 4.5) | (whole.time >= SPLIT)]
print(f"{len(seen):,} of {len(whole):,} events are seen.")

# %% [markdown]
# The rate seems to jump halfway. A steady background cannot do that, so a fit that knows nothing of the
# network must explain the jump by triggering. Raising the threshold to 4.5 would cure it, at the price of
# most of the events. Better to tell the likelihood what was missed, which matters twice {cite:p}`mizrahi2021`.
#
# - **Missed offspring.** While the limit is $m_\text{lim}(t)$, the law of Gutenberg and Richter says that the
#   catalog holds the share $D(t) = e^{-\beta (m_\text{lim} - m_0)}$ of all events.
# - **Missed parents.** A share $U(t)$ of all events then has a parent that we did not see. It follows from
#   $\kappa$, $\beta$ and the share of events that are triggered.
#
# Let $\lambda_\text{seen}$ be the usual intensity, summed over the parents that we did see. The full rate is
# $\lambda = \lambda_\text{seen} + U \lambda$, and the catalog records the share $D$ of it:
#
# $$
# \text{recorded rate} = \frac{D(t)}{1 - U(t)}\, \lambda_\text{seen}.
# $$
#
# Given the limits as `completeness`, `fx.fit` maximises the likelihood of that rate.

# %%
limits = {START: 4.5, SPLIT: 4.0}
fits = {
    "Truth": even,
    "Nothing hidden": fx.fit(whole, "etas-uniform", **plain),
    "Gap ignored": fx.fit(seen, "etas-uniform", **plain),
    "Limits given": fx.fit(seen, "etas-uniform", completeness=limits, **plain),
}
pd.DataFrame(
    {"Total μ a day": model.background_per_day, "Branching ratio": model.branching_ratio}
    for model in fits.values()
).set_axis(list(fits)).round(2)

# %% tags=["remove-input"]
found = {name: model.background_per_day / even.background_per_day for name, model in fits.items()}
book.say(
    f"""The fit that ignores the gap finds {found["Gap ignored"]:.0%} of the true background, and the one
    that is given the limits finds {found["Limits given"]:.0%}."""
)

# %% [markdown]
# [Incomplete catalogs](../book/incomplete.md) has the errors over many such experiments, and shows how
# `completeness="auto"` estimates the limits. The kernel models have no such option: for them, raise the threshold.
#
# ## A real catalog
#
# Here there is no truth to compare with, only the checks. We fit `etas` to a study's training period, and
# check it on the forecast period.

# %%
setup = fx.studies.get_study(study)
events = setup.catalog()
real = fx.diagnose(
    setup.fit("etas", events), events, setup.forecast_start, setup.forecast_end, seed=seed
)
print(real)

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The residuals of etas in the study's forecast period: the gaps and the count, as before.", "name": "fig-check-real-times"}, "image": {"alt": "Two wandering lines, each drawn over a grey band around zero."}}
figure, (left, right) = plt.subplots(1, 2, figsize=(7.2, 2.8))
plots.time_residuals(real, view="gaps", ax=left)
plots.time_residuals(real, view="counts", ax=right)
plt.show()

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The same period's residuals in cells, red where more events came than etas expected, and its super-thinned points.", "name": "fig-check-real-space"}, "image": {"alt": "A map of square cells from blue to red, and a map of scattered points."}}
figure, (left, right) = plots.map_panels(setup.region, 2, geography=setup.geography)
plots.residual_map(real, ax=left).set_title("Residuals")
plots.super_thinning_map(real, ax=right).set_title("Super-thinned")
plt.show()

# %% tags=["remove-input"]
tests = {
    "the gaps": real.ks_p_value,
    "the drift": real.drift_p_value,
    "super-thinning": real.thinned_p_value,
}
failed = " and ".join(name for name, p_value in tests.items() if p_value < 0.05)
verdict = f"is rejected by {failed}" if failed else "passes all three tests"
book.say(
    f"""**In {setup.name}, etas {verdict}** at the 5% level. It expected {real.expected_events:,.0f} events,
    and {real.events:,} came. {{numref}}`fig-check-real-times` shows when it erred, and
    {{numref}}`fig-check-real-space` where."""
)

# %% [markdown]
# ## What this means
#
# A model that passes these checks is not thereby right, and one that fails may still be the best there
# is. Use the residuals to learn *where* it is wrong, and [the information gain](04_scoring.ipynb) to learn
# how much that matters. Use the bands to dismiss features that chance could have made. A feature that
# survives them may still be the smoother's doing, or the network's.
#
# ## Exercises
#
# :::{admonition} Exercise 1
# :class: exercise
#
# How much does a single productivity cost our ETAS model? Find its held-out gain over Poisson, and the truth's.
# If their intervals overlap, can the truth still be measurably the better model?
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
#
# It can, and the last line below says whether it is. Most of each interval comes from something that the two
# share: an aftershock gains much over Poisson, and a background event loses. Comparing them directly
# cancels that. Never judge two models by whether their intervals overlap.
# :::

# %% tags=["hide-cell"]
held_out = {name: model.likelihood(catalog, SPLIT, END) for name, model in models.items()}
for one, other in (("ETAS", "Poisson"), ("Truth", "Poisson"), ("Truth", "ETAS")):
    gain = fx.information_gain(held_out[one], held_out[other])
    print(
        "{} over {}: {:.2f} ({:.2f} to {:.2f})".format(one, other, gain.per_event, *gain.interval)
    )

# %% [markdown]
# :::{admonition} Exercise 2
# :class: exercise
#
# A model's rate is right, except that it is too low by a constant 5%. About how many events does the drift test need to
# notice? And the KS test? At the 5% level their limits are $2.24 \sqrt n$ events and $1.36 / \sqrt n$.
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
#
# The count runs ahead of $\Lambda$ by $0.05\, n$, which reaches $2.24 \sqrt n$ at about 2,000 events. The gaps are exponential
# with the mean 0.95, so their distribution function is off by about $0.05\, x e^{-x}$, at most $0.05 / e$. That reaches
# $1.36 / \sqrt n$ at about 5,500 events. Passing a test on a few hundred events says little about an error of this size.
# :::
#
# ## Further reading
#
# {cite:t}`ogata1988` brought transformed times to seismology, and {cite:t}`clements2012` compare residuals
# in space. {cite:t}`mizrahi2021` fit ETAS to incomplete catalogs.
