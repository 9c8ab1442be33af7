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
# # How forecasts are scored
#
# A model of earthquakes never says that one *will* happen. It says that this cell, today, should
# expect 0.002 events, and that one 0.00001. Nearly always nothing happens in either. How can such
# statements be marked right or wrong, and how can we tell that one model's are better than
# another's by more than luck?
#
# You need [the likelihood](01_self_exciting.ipynb) and the model `CS-1:1` of [MISD](03_misd.ipynb).
# You will be able to compute the two scores that the rest of the book uses, the partial AUC and the
# information gain, and to put an interval on a lead in either. You can also
# [run this chapter](../book/running.md).

# %% tags=["parameters"]
seed = 0  # of the simulated catalog and the bootstrap
forecast_days = 400  # from 28 to 400
cell_size = 0.1  # degrees, in the simulation
samples = 2000  # of the bootstrap
years = 200  # simulated, to see how often an interval holds
study = "japan-a"  # the real catalog: a named study, or the path of a study file

# %% tags=["hide-input"]
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.stats import t as student

import flexetas as fx
from flexetas import book

book.start(
    "scoring",
    globals(),
    forecast_days=book.number(28, 400, whole=True, closed=True),
    cell_size=book.number(0.02, 1, closed=True),
    samples=book.number(10, whole=True, closed=True),
    years=book.number(0, whole=True),
)
fx.plots.use_style()
# The true μ alone is 0 near the edges, which would matter only to a likelihood that we do not take.
warnings.filterwarnings("ignore", "The forecast has a rate of 0", fx.FlexetasWarning)
if book.is_default("study"):
    # The chapters on Chile and Japan discuss these catalogs' completeness and mixed magnitudes.
    warnings.filterwarnings("ignore", ".*(completeness|types are mixed)", fx.FlexetasWarning)

# %% [markdown]
# ## The experiment
#
# Fit a model to a training period, and freeze it. Then walk through a later period one day at a
# time. At each midnight, evaluate the intensity $\lambda$ at the middle of every cell of a grid,
# from all the events before that moment. The model's parts never change, but its forecast does,
# because yesterday's earthquakes are today's parents.
#
# The catalog is simulated, so we can enter the true model in the contest and learn what the best
# possible mark looks like. That model is ETAS on a square of 6°, with a background that is five times
# as high in the east as in the west, and zero near the edges.

# %%
simulation = fx.studies.get_study("synthetic", seed=seed)
catalog = simulation.catalog()
start = simulation.forecast_start
end = start + np.timedelta64(forecast_days, "D")
grid = {"kind": "start-of-day", "cell_size": cell_size}

model = simulation.fit("CS-1:1", catalog)
forecast = model.forecast(catalog, start, end, **grid)

# %% [markdown]
# One cell on one day is a **cell-day**. It is **positive** if it turns out to hold an event, and
# **negative** if not. Counting the events in each is a three-dimensional histogram.

# %%
rate = forecast["rate"].to_numpy()  # [day, latitude, longitude]
later = catalog.between(start, end)
days = (later.time - start) / np.timedelta64(1, "D")
counts, _ = np.histogramdd(
    [days, later.latitude / cell_size, later.longitude / cell_size],
    bins=[np.arange(n + 1) for n in rate.shape],
)
positive = counts > 0
print(f"{len(later)} events fall in {positive.sum()} of {positive.size:,} cell-days.")

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Left: the forecast for the day on which it did best, with the events that then came. Right: the forecast rates of all cell-days, split by what happened. Each histogram is scaled to its own total.", "name": "fig-scoring-classes"}, "image": {"alt": "A map of forecast rates with circles for events, and two overlapping histograms of the rate, with that of positive cell-days further to the right."}}
figure, (left, right) = plt.subplots(1, 2, figsize=(7.4, 3), width_ratios=(1, 1.1))
fx.plots.basemap(simulation.region, ax=left, geography=False)
day = forecast["time"].to_numpy()[(rate * positive).sum(axis=(1, 2)).argmax()]
fx.plots.forecast_map(forecast, day, catalog, ax=left).set_title("")
bins = np.geomspace(rate.min(), rate.max(), 45)
for label, chosen in (("Negative", ~positive), ("Positive", positive)):
    shares = np.histogram(rate[chosen], bins)[0] / chosen.sum()
    right.stairs(shares, bins, fill=True, alpha=0.6, label=label)
right.set(xscale="log", xlabel="Forecast (events per cell per day)", ylabel="Share of the class")
right.legend()
plt.show()

# %% [markdown]
# A forecaster who always said "no earthquake" would be right in nearly every cell-day,
# so the share of right answers is useless as a score. The information is in the right
# panel of {numref}`fig-scoring-classes`: a good forecast pulls the two histograms apart.
#
# ## The ROC curve and its partial area
#
# Turn the forecast into alarms by choosing a level $\ell$ and raising an alarm in each cell-day whose
# rate exceeds it. Two shares describe the outcome:
#
# $$
# \begin{aligned}
# \mathrm{TPR}(\ell) &= \frac{\text{positives with an alarm}}{\text{all positives}}, \\
# \mathrm{FPR}(\ell) &= \frac{\text{negatives with an alarm}}{\text{all negatives}}.
# \end{aligned}
# $$
#
# The true positive rate TPR is also called the **sensitivity**, and $1 - \mathrm{FPR}$ the
# **specificity**. Lowering $\ell$ raises both rates, and the path that they trace is the *receiver
# operating characteristic*, or ROC curve. Since nearly all cell-days are negative, FPR is in effect
# the share of space and time under alarm.
#
# By the time that alarms cover half of space and time, any sensible model has caught nearly every
# positive, and the rest of the curve hardly tells the models apart. So {cite:t}`kwon` score the
# area under the first half:
#
# $$
# A = \int_0^{1/2} \mathrm{TPR} \; d\,\mathrm{FPR}.
# $$
#
# This **partial AUC** is not rescaled. Alarms raised at random have TPR = FPR and score
# $\int_0^{1/2} f \, df = 0.125$. A perfect forecast has TPR = 1 throughout and scores 0.5.
#
# There is no need to trace the curve. Let $f_i$ be the share of negatives whose rate is above that
# of positive $i$. That positive is caught as soon as FPR passes $f_i$, so with $n$ positives
# $\mathrm{TPR}(f) = \frac1n \sum_i \mathbf 1[f > f_i]$. Integrating term by term,
#
# $$
# A = \frac1n \sum_{i=1}^n \max\left(\tfrac12 - f_i,\, 0\right).
# $$
#
# Each positive earns a *credit* between 0 and one half, and the score is the mean credit. In NumPy:


# %%
def credits(forecast):
    rate = forecast["rate"].to_numpy()
    negatives = np.sort(rate[~positive])
    above = len(negatives) - np.searchsorted(negatives, rate[positive])
    return np.maximum(0.5 - above / len(negatives), 0)


print(f"By hand:  {credits(forecast).mean():.4f}")
print(f"fx.score: {fx.score(forecast, catalog).partial_auc:.4f}")

# %% [markdown]
# `fx.score` also handles ties. Where a positive has the same rate as some negatives, $f_i$ is an
# interval, and the credit is averaged over it.
#
# ## What is a good score?
#
# Enter three more contestants: the true model that made the catalog; its background $\mu$ alone,
# which knows where earthquakes are usual but nothing of aftershocks; and one rate everywhere.

# %%
truth = book.synthetic_model()
no_events = catalog[np.zeros(len(catalog), bool)]
training_days = (model.end - model.start) / np.timedelta64(1, "D")
training_rate = len(model.catalog) / training_days / rate[0].size
forecasts = {
    "True model": truth.forecast(catalog, start, end, **grid),
    "CS-1:1": forecast,
    "True μ alone": truth.forecast(no_events, start, end, **grid),
    "Uniform": forecast.assign(rate=0 * forecast["rate"] + training_rate),
}
scores = {name: fx.score(each, catalog) for name, each in forecasts.items()}

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Partial ROC curves. The uniform forecast is the line of chance.", "name": "fig-scoring-roc"}, "image": {"alt": "Sensitivity against specificity. The curves of the true and the fitted model rise at once and stay close; that of the background alone starts as a straight line below them."}}
fx.plots.roc_curves({name: scores[name] for name in list(scores)[:3]})
plt.show()

# %% tags=["remove-input"]
best_auc, map_auc = (scores[name].partial_auc for name in ("True model", "True μ alone"))
book.say(
    f"""Here the true model scores {best_auc:.3f}, the fitted one {scores["CS-1:1"].partial_auc:.3f}, and the background
    alone {map_auc:.3f}, which is {(map_auc - 0.125) / (best_auc - 0.125):.0%} of the way from chance to the truth."""
)

# %% [markdown]
# Three lessons carry over to real data.
#
# - **Even the truth falls short of 0.5.** Background events fall at random within a wide area, and no
#   model can say in which cell. The ceiling depends on the catalog, so scores from different regions
#   or years cannot be compared.
# - **Geography alone earns much of the score.** What triggering adds is at the left edge of
#   {numref}`fig-scoring-roc`, where a tiny area of alarm catches the aftershocks.
# - **Sensible models differ little.** Expect a contest to be decided in the second or third
#   decimal place, which calls for a test.
#
# ## Is a difference more than luck?
#
# The score is a mean of $n$ credits, and another year would bring other earthquakes. The bootstrap
# imitates that by drawing $n$ of the positives with replacement, many times over. The draws are
# **paired**: both models are marked on the same ones. An event in a surprising place costs both
# models alike, and drops out of their difference. With $s$ the standard deviation of $A_1 - A_2$
# over the draws, the test of {cite:t}`robin2011` is
#
# $$
# \begin{aligned}
# z &= (A_1 - A_2) / s, \\
# \text{p-value} &= 1 - \Phi(z),
# \end{aligned}
# $$
#
# where $\Phi$ is the normal distribution function. It is one-sided: a small p-value says that model 1
# is the better.

# %%
first, second = credits(forecasts["True model"]), credits(forecast)
random = np.random.default_rng(seed)
draws, other_draws = random.integers(len(first), size=(2, samples, len(first)))
paired = first[draws].mean(axis=1) - second[draws].mean(axis=1)
unpaired = first[draws].mean(axis=1) - second[other_draws].mean(axis=1)

difference = first.mean() - second.mean()
print(f"The true model less CS-1:1: {difference:+.4f}")
print(f"Paired:   s = {paired.std():.4f}, z = {difference / paired.std():.1f}")
print(f"Unpaired: s = {unpaired.std():.4f}, z = {difference / unpaired.std():.1f}")

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Bootstrap distributions of the difference between the true model's partial AUC and the fitted model's.", "name": "fig-scoring-bootstrap"}, "image": {"alt": "A narrow histogram for paired draws inside a much wider one for unpaired draws, with a vertical line at zero."}}
figure, ax = plt.subplots(figsize=(6, 2.6))
bins = np.linspace(unpaired.min(), unpaired.max(), 70)
for label, values in (("Unpaired", unpaired), ("Paired", paired)):
    ax.hist(values, bins, alpha=0.6, label=label)
ax.axvline(0, color="black", lw=0.8)
ax.set(xlabel="Difference in partial AUC", ylabel="Bootstrap samples")
ax.legend()
plt.show()

# %% [markdown]
# The paper's bootstrap is *stratified*: it redraws the negatives too, keeping the size of each
# class. They are so many that this adds almost nothing to $s$. With `method="paper"`,
# `fx.compare` includes their share through its normal limit, which spares it from redrawing them.

# %%
as_in_paper = {"method": "paper", "samples": samples, "seed": seed}
test = fx.compare(forecasts["True model"], forecast, catalog, **as_in_paper)
low, high = test.auc_interval
print(f"95% interval: {low:+.4f} to {high:+.4f}")
print(f"z = {test.z:.1f}, p-value = {test.p_value:.1g}")

# %% [markdown]
# ## What the partial AUC cannot see
#
# The credits depend only on the *order* of the rates. Multiply a forecast by ten and it promises ten
# times too many earthquakes, with the same partial AUC. To judge the numbers themselves, treat the
# count $n_k$ of cell-day $k$ as Poisson with the forecast mean $\Lambda_k$, and take the log-likelihood:
#
# $$
# \ln L = \sum_k \left( n_k \ln \Lambda_k - \Lambda_k - \ln n_k! \right).
# $$
#
# The first term rewards high rates where events came, and the second charges for every event
# promised. The expected value of this sum is highest when each $\Lambda_k$ is the true mean count, so
# a forecaster cannot profit by bluffing. Afterwards we divide it by the number of events $N$, only to
# get a figure of a handy size.
#
# But $\lambda$ at midnight is not the day's mean count. It ignores both the decay during the day
# and the offspring of events that are yet to come that day. The forecast of `kind="expected"`
# integrates over the cell and the day, with those cascades included. The table gives each forecast's
# partial AUC, its log-likelihood per event, and the total of events that it promised.

# %%
contest = {
    "True model, expected": truth.forecast(catalog, start, end, cell_size=cell_size),
    "True model, start of day": forecasts["True model"],
    "CS-1:1, expected": model.forecast(catalog, start, end, cell_size=cell_size),
    "CS-1:1, start of day": forecast,
    "CS-1:1, start of day, × 10": forecast.assign(rate=10 * forecast["rate"]),
    "Uniform": forecasts["Uniform"],
}
marks = {name: fx.score(each, catalog) for name, each in contest.items()}
pd.DataFrame(
    {
        "A": f"{mark.partial_auc:.4f}",
        "ln L ÷ N": f"{mark.log_likelihood_per_event:.2f}",
        "Total": f"{mark.expected_events:.0f}",
    }
    for mark in marks.values()
).set_axis(list(marks))

# %% tags=["remove-input"]
loss = (
    marks["CS-1:1, start of day"].log_likelihood_per_event
    - marks["CS-1:1, start of day, × 10"].log_likelihood_per_event
)
book.say(
    f"The tenfold forecast loses {loss:.1f} per event in likelihood, while its partial AUC has not moved."
)

# %% [markdown]
# On average the likelihood prefers the true model's expected counts to its rates at midnight. That is
# not sure in any one year, or for a fitted model.
#
# ## The information gain
#
# Two models give the same $N$ events the log-likelihoods $\ln L_1$ and $\ln L_2$. The **information
# gain** of the first over the second is the difference per event. Let $x_i$ be the logarithm of the
# first model's rate over the second's at event $i$, and $\Lambda^{(1)}$ and $\Lambda^{(2)}$ the totals
# that they forecast. Then
#
# $$
# \begin{aligned}
# \text{gain} &= \frac{\ln L_1 - \ln L_2}{N} \\
# &= \bar x - \frac{\Lambda^{(1)} - \Lambda^{(2)}}{N}.
# \end{aligned}
# $$ (eq-gain)
#
# So a gain of 0.1 means that, for the same total, the rate at a typical event was higher by the
# factor $e^{0.1}$, or about 10%.
#
# Like the partial AUC, the gain is a mean over events, already paired. Take the last term as fixed
# and the $x_i$ as independent, with the standard deviation $s_x$. The mean then has the standard
# error $s_x / \sqrt N$, and the **95% interval** is
#
# $$
# \text{gain} \pm t\, \frac{s_x}{\sqrt N},
# $$
#
# where Student's $t$ for $N - 1$ degrees of freedom is close to 2. This is the paired T test of CSEP,
# the forecasters' testing collaboration.

# %%
pair = contest["True model, expected"], contest["CS-1:1, expected"]
one, two = (each["rate"].to_numpy() for each in pair)
x = np.repeat(np.log(one[positive] / two[positive]), counts[positive].astype(int))
gain = x.mean() - (one.sum() - two.sum()) / len(x)
margin = student.ppf(0.975, len(x) - 1) * x.std(ddof=1) / np.sqrt(len(x))
print(f"By hand:    {gain:.3f} ({gain - margin:.3f} to {gain + margin:.3f})")

test = fx.compare(*pair, catalog, **as_in_paper)
print("fx.compare: {:.3f} ({:.3f} to {:.3f})".format(test.gain_per_event, *test.gain_interval))

# %% [markdown]
# ## Why blocks of time
#
# Both intervals took the events as independent. But the model itself says that they are not. The aftershocks
# of one earthquake share a place and a parent, so a model that suits one of them suits them all. Fifty of
# them are nearer to one piece of evidence than to fifty, and $s_x / \sqrt N$ is then too small.
#
# Stretches of time that are long enough to hold a sequence are nearly independent. So cut the period into $B$
# equal **blocks**, and compute the gain $B$ times, leaving out one block each time. If these values
# $G_1, \dots, G_B$ hardly differ, the lead is spread over the period. If one stands apart, the lead hung on
# that block. The **jackknife** turns their scatter into a standard error:
#
# $$
# s^2 = \frac{B - 1}{B} \sum_{b=1}^B \left(G_b - \bar G\right)^2 .
# $$ (eq-jackknife)
#
# Blocks with $N_b$ events count as $N^2 / \sum_b N_b^2$ equal ones, and Student's $t$ gets one degree of
# freedom fewer than that, though at least one. The package takes blocks of 14 days or more, and at most 6 of them,
# since a sequence's tail lasts for months.


# %%
def by_blocks(gains, events):
    """The gain and its margin, from each day's gain in ln L and its number of events."""
    B = min(len(events) // 14, 6)
    block = np.arange(len(events)) * B // len(events)
    gains, events = np.bincount(block, gains), np.bincount(block, events)
    G = (gains.sum() - gains) / (events.sum() - events)
    freedom = max(events.sum() ** 2 / (events @ events) - 1, 1)
    return gains.sum() / events.sum(), student.ppf(0.975, freedom) * np.sqrt((B - 1) * G.var())


daily = (counts * np.log(np.where(positive, one / two, 1)) - (one - two)).sum(axis=(1, 2))
gain, margin = by_blocks(daily, counts.sum(axis=(1, 2)))
print(f"By hand:    {gain:.3f} ({gain - margin:.3f} to {gain + margin:.3f})")

test = fx.compare(*pair, catalog)
print("fx.compare: {:.3f} ({:.3f} to {:.3f})".format(test.gain_per_event, *test.gain_interval))

# %% [markdown]
# This is what `fx.compare` does by default, for the partial AUC too. Two blocks give a very wide interval,
# and a period whose events all lie in one block gets none.
#
# ### Without a grid
#
# Cells and days are a convenience. The likelihood of a point process, {eq}`eq-likelihood`, has the same
# two terms, with $\lambda$ taken at each event's own place and moment. So {eq}`eq-gain` and {eq}`eq-jackknife`
# hold for it unchanged. On a period that the fit has not seen, we call it the **held-out** gain. It
# splits into a part for *when* the events came and a part for *where*.

# %%
best, fitted = (each.likelihood(catalog, start, end) for each in (truth, model))
held_out = fx.information_gain(best, fitted)
print("Gain: {:.3f} ({:.3f} to {:.3f})".format(held_out.per_event, *held_out.interval))
print(f"When: {best.temporal - fitted.temporal:.3f}, where: {best.spatial - fitted.spatial:.3f}")

# %% [markdown]
# This gain is not the grid's. It sees detail finer than a cell, and it lets each model react to an
# event at once instead of at midnight. Compare gains only with others of their own kind.
#
# ### How often do the intervals hold?
#
# Take two models that are equally wrong: one puts [the higher productivity](06_productivity.ipynb) in the east and
# the other in the west, while in truth it is even. In the long run neither gains, so a 95% interval should hold
# zero in 95 years of 100. Each miss names a winner that isn't one.

# %%
rivals = [fx.studies.planted_model(contrast=contrast) for contrast in (4, 1 / 4)]
law = {"k": 0.012, "a": 2, "c": 0.01, "p": 1.1, "d": 0.006, "q": 3, "units": "degrees"}
even = fx.etas_model(rivals[0].region, min_magnitude=4, max_magnitude=7, background_rate=0.3, **law)
year, misses = ("2001-01-01", "2002-01-01"), []
for run in range(years):
    events = even.simulate(*year, seed=[seed, run])
    with warnings.catch_warnings(action="ignore"):  # a chance lull looks like a gap in the catalog
        east, west = (rival.likelihood(events, *year) for rival in rivals)
    found = fx.information_gain(east, west)
    x = east.per_event["log_intensity"] - west.per_event["log_intensity"]
    low, high = found.interval
    misses.append([abs(found.per_event) > 1.96 * x.sem(), not low < 0 < high])
by_events, by_block = np.sum(misses, axis=0)
print(f"False winners in {years} years: {by_events} by independent events, {by_block} by blocks")

# %% [markdown]
# Blocks are no full cure. A long sequence reaches into the next block, so expect them to miss somewhat more
# often than they claim, and take a lead that barely clears zero as unsettled.
#
# ## On real data
#
# We set parametric ETAS against `CS-1:1` over the forecast period of a study, in cells of about a hundredth of
# its region's length, and put both kinds of interval on the lead.

# %%
setup = fx.studies.get_study(study)
known, period = setup.catalog(), (setup.forecast_start, setup.forecast_end)
length = np.ptp(setup.region.vertices, axis=0).max()
size = float(f"{length / 100:.1g}")
entrants = [setup.fit("etas", known), setup.fit("CS-1:1", known)]
real = [each.forecast(known, *period, cell_size=size) for each in entrants]
tests = {
    "Independent events": fx.compare(*real, known, **as_in_paper),
    "Blocks of time": fx.compare(*real, known),
}
pd.DataFrame(
    {
        "Lead in partial AUC": "{:+.4f} ({:+.4f} to {:+.4f})".format(
            t.auc_difference, *t.auc_interval
        ),
        "Gain per event": "{:+.3f} ({:+.3f} to {:+.3f})".format(t.gain_per_event, *t.gain_interval),
    }
    for t in tests.values()
).set_axis(list(tests))

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The lead of ETAS over CS-1:1 in log-likelihood, without a grid, as it adds up over the forecast period, and the running count of events. A step in the count is a sequence.", "name": "fig-scoring-running"}, "image": {"alt": "Two rising lines. The lead jumps at the same times as the count of events."}}
ours, theirs = (each.likelihood(known, *period).per_event for each in entrants)
difference = (
    ours[["log_intensity", "transformed_time"]] - theirs[["log_intensity", "transformed_time"]]
)
figure, (top, bottom) = plt.subplots(2, figsize=(6.4, 3.6), sharex=True)
top.plot(ours["time"], difference["log_intensity"].cumsum() - difference["transformed_time"])
top.set(ylabel="Lead in ln L")
bottom.plot(ours["time"], np.arange(1, len(ours) + 1), color=fx.plots.COLOURS[1])
bottom.set(ylabel="Events so far")
plt.show()

# %% tags=["remove-input"]
widths = [np.ptp(each.gain_interval) for each in tests.values()]
low, high = tests["Blocks of time"].gain_interval
verdict = (
    "ETAS is ahead" if low > 0 else "`CS-1:1` is ahead" if high < 0 else "the lead is within chance"
)
book.say(
    f"""**Which forecast is better?** In {setup.name}, by likelihood, **{verdict}**: ETAS gains {low:+.3f} to {high:+.3f} per
    event, in cells of {size:g}°. That interval is {widths[1] / widths[0]:.1f} times as wide as the one for independent events."""
)

# %% [markdown]
# ## What this means
#
# The partial AUC asks whether the map is in the right order, and the gain whether its numbers are
# right, so the two can disagree. Look at both, and count a lead only if its interval by blocks leaves out
# zero. Even then, keep three cautions.
#
# - **Great earthquakes.** Blocks allow for the sequences that the period held. If two models differ mainly
#   after a great earthquake, a period without one cannot show it, and the long-run gain may lie outside the interval.
# - **Hindsight.** Intervals are for two models named in advance. The best of sixteen, picked by these same
#   scores, looks better than it is.
# - **Rank is not fit.** The better of two models may still be a bad one. That takes
#   [checks of another kind](05_checking.ipynb).
#
# ## Exercises
#
# :::{admonition} Exercise 1
# :class: exercise
# A forecast gives one high rate to a share $u \le \frac12$ of the cell-days and one low rate to the
# rest. A share $v$ of the positives fall in the high part. Find its partial AUC. What does
# $v = u$ give?
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
# With ties, the ROC curve runs straight from $(0, 0)$ to $(u, v)$ and on to $(1, 1)$. The first
# piece has the area $uv/2$. The second has the slope $(1 - v)/(1 - u)$ and counts over a width of
# $\frac12 - u$, so
#
# $$
# \begin{aligned}
# A = {} & \frac{uv}{2} + v \left(\tfrac12 - u\right) \\
# & + \frac{1 - v}{2(1 - u)} \left(\tfrac12 - u\right)^2 .
# \end{aligned}
# $$
#
# With $v = u$ the curve is the diagonal, and $A = 1/8$.
# :::
#
# :::{admonition} Exercise 2
# :class: exercise
# Multiply a forecast by $C$. Which $C$ gives the highest log-likelihood, and what does a forecast
# lose by being too high by a factor of ten?
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
# With $\Lambda = \sum_k \Lambda_k$, the gain is $\ln C - (C - 1) \Lambda / N$. That is largest at
# $C = N / \Lambda$, where the forecast total equals the observed one. Starting from $\Lambda = N$, a factor of
# ten costs $9 - \ln 10 \approx 6.7$ per event, while a factor of one tenth costs only
# $\ln 10 - 0.9 \approx 1.4$.
# :::
#
# :::{admonition} Exercise 3
# :class: exercise
# Each of 6 blocks holds one sequence of 20 events, and all events of a sequence have the same $x_i$. By what
# factor is the standard error for independent events too small?
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
# With equal blocks, {eq}`eq-jackknife` is the usual standard error of the mean of 6 values, about $s_x / \sqrt 6$.
# The other formula divides by $\sqrt{120}$, so it is too small by about $\sqrt{20} \approx 4.5$.
# :::

# %% [markdown]
# ## Further reading
#
# {cite:t}`robin2011` describe partial areas and their bootstrap tests. {cite:t}`savran2022` describe
# pyCSEP, which holds the tests that earthquake forecasters use, the paired test of the gain among them.
