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
# # Chile
#
# *You need [scoring](04_scoring.ipynb), [checking](05_checking.ipynb) and the paper's three
# extensions. You will be able to say which of its results for Chile reproduce, and what a catalog
# can say about the background. You can [run this chapter](../book/running.md).*
#
# Off Chile the Nazca plate sinks beneath South America. Two great earthquakes broke that boundary
# within six years: Maule in 2010, and Illapel in 2015. {cite:t}`kwon` make 56 fits to three periods,
# to ask whether flexibility gives better forecasts, and whether a great earthquake changes the
# background. This chapter repeats them all.
#
# - **What reproduces:** the level of the scores, the broad order of the models, and the paper's
#   verdicts by its own test.
# - **What does not:** which model is best, the size of its lead, and the two claims about ROC curves.
# - **What needs care:** that test takes earthquakes as independent. Our verdicts allow for clustering.
# - **What the data cannot settle:** whether Maule changed the background.

# %% tags=["parameters"]
min_magnitude = 4.0  # of the fits made here; the stored tables are for 4.0
cell_size = 0.1  # degrees, of the forecasts made here
complete_magnitude = 4.5  # the higher threshold of the section on completeness

# %% tags=["hide-input"]
import warnings
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import flexetas as fx
from flexetas import book
from flexetas.book import figures, published
from flexetas.book.published import listed

book.start(
    "chile",
    globals(),
    min_magnitude=book.number(4, 5.5, closed=True),
    cell_size=book.number(0.02, 2, closed=True),
    complete_magnitude=book.number(4, 5.5, closed=True),
)
fx.plots.use_style()
pd.set_option("display.max_colwidth", None)
# The fits warn of missed events and mixed magnitudes, which have their own section below.
warnings.filterwarnings("ignore", "The threshold|Magnitude types", fx.FlexetasWarning)

# %% [markdown]
# ## Three periods
#
# The events have magnitude 4 or more and depth 100 km or less. They come from
# [third-party copies](../book/credits.md#the-catalogs-behind-the-book) of the USGS ComCat catalog.
# Period A is a quiet one before Maule. B opens on the day of Maule, and C on the day of Illapel. Each
# is followed by a year of forecasts. {numref}`fig-chile-rates` shows how the activity moves: to the south
# with Maule, and to the north with Illapel.

# %%
names = ["chile-a", "chile-b", "chile-c"]
studies, catalogs, training = {}, {}, {}
for n in names:
    studies[n] = study = replace(fx.studies.get_study(n), min_magnitude=min_magnitude)
    catalogs[n] = study.catalog()
    training[n] = catalogs[n].between(study.train_start, study.train_end)
paper = fx.studies.published_studies()

# %% tags=["hide-input"]
titles = {n: published.title(n) for n in names}
region = studies["chile-a"].region
print("Numbers in brackets are the published ones, for M 4 or more.")
published.periods(studies, catalogs)

# %% mystnb={"figure": {"caption": "All the training events of each period, smoothed and divided by the period's length. Stars are Maule and Illapel, and the teal line is the trench.", "name": "fig-chile-rates"}, "image": {"alt": "Three maps of central Chile. Activity follows the coast, and is highest in the south in period B and near 31 degrees south in period C."}} tags=["hide-input"]
figures.rate_maps(region, training)
plt.show()

# %% [markdown]
# ## The contest
#
# A name such as `VN-2:1` makes three choices: the productivity $\alpha$ is **V**arying or
# **C**onstant; $g$ is **N**on-separable or **S**eparable; and offspring fall in ellipses of axis ratio
# $\eta = 2$, which [follow the trench](07_anisotropy.ipynb). The plainest model, `CS-1:1`, is the
# baseline. Each model is frozen at the end of training, and forecasts the next year one midnight at a
# time. Here is the whole experiment for the baseline and for the paper's best model of each period.

# %%
best_names = paper["published_best_model"]
plain = {n: study.fit("CS-1:1", catalogs[n]) for n, study in studies.items()}
best = {n: study.fit(best_names[n], catalogs[n]) for n, study in studies.items()}


def score(model, n):
    year = studies[n].forecast_start, studies[n].forecast_end
    grid = {"kind": "start-of-day", "cell_size": cell_size}
    return fx.score(model.forecast(catalogs[n], *year, **grid), catalogs[n])


live = {n: {m.name: score(m, n) for m in (best[n], plain[n])} for n in names}
print(f"θ = {best['chile-a'].theta:.2f}° ({paper.published_theta_deg['chile-a']}°)")

# %% mystnb={"figure": {"caption": "Left: partial ROC curves of the published best model and the baseline. Right: the gap between them, in percentage points.", "name": "fig-chile-roc"}, "image": {"alt": "For each period, two ROC curves that nearly coincide, and their difference, which is mostly positive and a few points high."}} tags=["hide-input"]
figures.roc_panels(live)
plt.show()

# %% [markdown]
# The paper reads two numbers from curves like those of {numref}`fig-chile-roc`. In period B its best model has "nearly 10" points more
# sensitivity at a specificity of about 90%. In period A, at 90% sensitivity, it makes "nearly 5" points
# fewer errors. (It calls them false negatives, which a fixed sensitivity fixes too, so we take it to
# mean false alarms.) The curves are jagged, so we also look for the widest gap nearby.

# %% tags=["hide-input"]
levels, gaps, reached = np.r_[0.9, np.linspace(0.85, 0.95, 201)], {}, []
for n, read, claimed in (("chile-b", book.sensitivity_at, 10), ("chile-a", book.specificity_at, 5)):
    gap = 100 * np.subtract(*(read(result, levels) for result in live[n].values()))
    reached.append(gap.max() / claimed)
    gaps[f"{titles[n][-1]}, {read.__name__.removesuffix('_at')}"] = {
        "Published": f"nearly {claimed}",
        "Here, at 90%": f"{gap[0]:+.1f}",
        "Widest, 85 to 95%": f"{gap.max():+.1f}",
    }
pd.DataFrame(gaps)

# %% tags=["remove-input"]
book.say(
    "**At their widest, the gaps are {:.0%} and {:.0%} of the published ones.**".format(*reached)
)

# %% [markdown]
# ## All 56 scores
#
# `flexetas reproduce --only paper` runs the experiment for every model and stores the scores. How
# near are they to the published ones? The models of one period score so alike that a small error
# proves little. So the table also gives the error of a flat guess, which awards every model its
# period's mean published score.

# %% tags=["hide-input"]
stored = book.read_results("paper")
scores = published.beside_published(stored, "chile")
if book.is_default("min_magnitude", "cell_size"):
    published.check_scores(stored, live, catalogs)
assert scores["converged"].all()
print(published.source(stored))
published.agreement(scores)

# %% [markdown]
# Our errors are of the same order as the flat guess's. The rank correlations are the better
# evidence: the models come in much the same order. Yet another one can come first, and
# {numref}`fig-chile-differences` shows why. The leading models lie so close together that a small error reorders them.

# %% mystnb={"figure": {"caption": "The stored partial AUCs, less that of CS-1:1, for the freest form and the plainest, with intervals that leave out blocks of time. VS lies close to VN, and CN to CS: a non-separable g makes little difference.", "name": "fig-chile-differences"}, "image": {"alt": "Six plots of the lead against the axis ratio. With varying productivity the leads are positive, and smaller here than published."}} tags=["hide-input"]
figures.difference_panels(scores)
plt.show()

# %% mystnb={"code_prompt_hide": "Hide the partial AUCs", "code_prompt_show": "Show all 56 partial AUCs"} tags=["hide-cell"]
print(published.source(stored), "Published partial AUCs are in brackets.")
published.score_table(scores)

# %% [markdown]
# The paper tests its best model of each period against the baseline, by a bootstrap of cell-days. We repeat
# that test, to compare p-values. But a sequence is one piece of evidence, however many events it has, so
# our verdict comes from an interval that [leaves out blocks of time](04_scoring.ipynb).

# %% tags=["hide-input"]
tested = published.tested(scores)
shares = listed(tested["auc_difference"] / tested["published_difference"], ".0%")
print(published.source(stored), f"Our leads are {shares} of the published ones.")
published.lead_table(scores)

# %% tags=["remove-input"]
book.say(published.lead_verdict(scores))

# %% [markdown]
# Why are our leads smaller than the published ones? The paper leaves some details open, such as its grid,
# its pilot density and what it does with repeated epicentres. To see how much such details matter, here are
# period B's two models with a narrower kernel for $\mu$ and $\alpha$ (the paper's is 0.5°), and with a smoother
# $g$ (its bandwidth is 0.2).

# %%
n, pair = "chile-b", ["CS-1:1", best_names["chile-b"]]
trials = {"As above": [live[n][name].partial_auc for name in pair]}
for option, value in {"bandwidth": 0.25, "triggering_bandwidth": 0.3}.items():
    fits = [studies[n].fit(name, catalogs[n], **{option: value}) for name in pair]
    trials[f"{option}={value}"] = [score(model, n).partial_auc for model in fits]
trials = pd.DataFrame(trials, pair).T
trials["Lead"] = trials[pair[1]] - trials[pair[0]]
trials.round(4)

# %% tags=["remove-input"]
book.say(
    f"""These choices move the baseline's score by up to {np.ptp(trials[pair[0]]):.4f}, and put the lead between
    {trials["Lead"].min():+z.4f} and {trials["Lead"].max():+z.4f}. We do not know which detail, if any, accounts for the
    published {tested.loc[n, "published_difference"]:+.4f}."""
)

# %% [markdown]
# Here are the paper's findings about forecasts, each put to a test. Three values are for periods A, B
# and C.

# %% tags=["hide-input"]
auc = published.by_form(scores, "partial_auc")
by_alpha = published.gains_of_alpha(auc)
by_eta = (auc.xs(2, level="eta") - auc.xs(1, level="eta")).loc[["chile-a", "chile-c"]].stack()
best_eta = [auc.loc[n].max(axis=1).idxmax() for n in names]
ahead = tested["block_low"] > 0
print(published.source(stored))
published.verdicts(
    {
        "A varying α raises the partial AUC.": (
            list(by_alpha > 0),
            f"V beats its C twin in {(by_alpha > 0).sum()} of {len(by_alpha)} pairs, by "
            f"{by_alpha.mean():.4f} on average.",
        ),
        "The best model beats CS-1:1 by more than chance.": (
            list(ahead),
            f"Its 95% interval, by blocks, is above zero in {ahead.sum()} of {len(ahead)} periods.",
        ),
        "Ellipses raise the partial AUC in A and C.": (
            list(by_eta > 0),
            f"2:1 beats 1:1 in {(by_eta > 0).sum()} of {len(by_eta)} pairs.",
        ),
        "The best η changes by period: " + ", ".join(best_names[names].str[3]) + ".": (
            [len(set(best_eta)) > 1, best_eta == tested["eta"].to_list()],
            f"It is {listed(best_eta, 'd')}.",
        ),
    }
)

# %% [markdown]
# The pairs share one year of events, so they are not separate tests. And all this is by partial AUC,
# which judges only how the cells are ranked. The likelihood of the same forecasts is less kind:

# %% tags=["hide-input"]
likelihood = published.by_form(scores, "log_likelihood_per_event")
wins = (published.gains_of_alpha(likelihood) > 0).groupby("study")
long = likelihood.sub(likelihood.xs(1, level="eta"), level="study").query("eta >= 3").stack()
print(published.source(stored))
print("V beats its C twin in", ", ".join(f"{w.sum()} of {len(w)}" for _, w in wins), "pairs.")
print(f"Ellipses of 3:1 or longer beat circles in {(long > 0).sum()} of {len(long)} pairs.")

# %% [markdown]
# So $\alpha$ does not help in period A by this score, and long ellipses do harm. The paper reads the
# ellipses as faults that run along the trench. No score can confirm that, since a narrow strip of
# activity would favour an ellipse whatever its faults did.
#
# ## What the models say
#
# Suppose that offspring stay near their parents, and that an event at some place has
# $\alpha \bar\kappa < 1$ of them on average. Summing the generations, the long-run rate of all events
# there is
#
# $$
# \mu \sum_{n \ge 0} (\alpha \bar\kappa)^n = \frac{\mu}{1 - \alpha \bar\kappa}.
# $$
#
# The data fix that rate. A model with one $\alpha$ for the whole coast must explain a place of rich
# sequences by a high $\mu$, and will then forecast too much there on quiet days. A model that may
# raise $\alpha$ there can lower $\mu$. {numref}`fig-chile-background` shows the two backgrounds, and
# {numref}`fig-chile-productivity` sets their difference under the productivity, to show that trade.

# %% mystnb={"figure": {"caption": "The background \u03bc in each period, under CS-1:1 (top) and the published best model (bottom), on one logarithmic scale. The maps are cropped to the active coast.", "name": "fig-chile-background"}, "image": {"alt": "Six maps of the background rate, which forms a ridge along the Chilean coast. Its peaks lie farther north in the bottom row for periods A and B."}} tags=["hide-input"]
figures.background_maps(plain, best, fx.Region.box(-74.5, -70, -37, -26.5))
plt.show()

# %% mystnb={"figure": {"caption": "Top: the best model's productivity \u03b1\u00b7\u03ba at the threshold, in cells of 0.2\u00b0 that hold events, each period on its own scale. Bottom: its \u03bc less that of CS-1:1.", "name": "fig-chile-productivity"}, "image": {"alt": "Productivity is highest in the middle of the coast in periods A and C, and in the south in period B. In the maps below, the background falls in those same places."}} tags=["hide-input"]
figures.trade_maps(plain, best, region)
plt.show()

# %% [markdown]
# The paper reads five more findings from such maps. We test them by the total of $\mu$ (events a day),
# its peak (events per 10⁶ km² and day), and its change where $\alpha$ is high.

# %% tags=["hide-input"]
lon, lat = np.meshgrid(np.arange(-75.95, -70, 0.1), np.arange(-38.95, -25, 0.1))
total, peak, peak_latitude, mirror, alpha = {}, {}, {}, {}, {}
for n in names:
    mu = np.array([m.background_rate(lon, lat).ravel() for m in (plain[n], best[n])])
    total[n] = plain[n].background_per_day, best[n].background_per_day
    peak[n], peak_latitude[n] = mu.max(axis=1), lat.ravel()[mu.argmax(axis=1)]

    events = training[n].longitude, training[n].latitude
    alpha[n] = best[n].relative_productivity(*events)
    change = best[n].background_rate(*events) / plain[n].background_rate(*events)
    mirror[n] = np.corrcoef(np.log(alpha[n]), np.log(change))[0, 1]

north = [peak_latitude[n][1] - peak_latitude[n][0] for n in names]
zones = {"chile-a": (-34, -30), "chile-b": (-39, -33), "chile-c": (-34, -30)}
within = {n: pd.Series(training[n].latitude).between(*zones[n]).to_numpy() for n in names}
contrast = [alpha[n][within[n]].mean() / alpha[n][~within[n]].mean() for n in names]
sums, peaks = np.transpose(list(total.values())), 1e6 * np.transpose(list(peak.values()))
published.verdicts(
    {
        "Under CS-1:1, B has the lowest μ.": (
            [sums[0].argmin() == 1, peaks[0].argmin() == 1],
            f"Totals {listed(sums[0])}; peaks {listed(peaks[0], '.1f')}.",
        ),
        "Under the best models, B has the highest μ.": (
            [sums[1].argmax() == 1, peaks[1].argmax() == 1],
            f"Totals {listed(sums[1])}; peaks {listed(peaks[1], '.1f')}.",
        ),
        "With a varying α, the peak of μ moves north.": (
            [step > 0.25 for step in north],
            f"By {listed(north, '+z.1f')}°; under 0.25° counts as staying.",
        ),
        "Where α is high, μ falls.": (
            [value < 0 for value in mirror.values()],
            f"ln α and the change in ln μ have correlations {listed(mirror.values())}.",
        ),
        "α is high at 30 to 34°S in A and C, and at 33 to 39°S in B.": (
            [ratio > 1 for ratio in contrast],
            f"Events there have {listed(contrast, '.1f')} times the mean α of the others.",
        ),
    },
    first=5,
)

# %% [markdown]
# Before we read these patterns as geology, look at $\kappa$ in {numref}`fig-chile-kappa`.

# %% mystnb={"figure": {"caption": "The productivity \u03ba against magnitude under each period's best model, up to its largest event.", "name": "fig-chile-kappa"}, "image": {"alt": "Three curves of offspring against magnitude. Those of periods B and C rise to about magnitude 7 and then fall."}} tags=["hide-input"]
figure, ax = plt.subplots(figsize=(5.4, 2.8))
for n in names:
    fx.plots.productivity_curve(best[n], label=titles[n], ax=ax)
plt.show()

# %% tags=["remove-input"]
kappa = best["chile-b"].magnitude_productivity
fewer = "fewer" if kappa(8.8) < kappa(5) else "more"
book.say(
    f"""**The model gives Maule {fewer} offspring than a magnitude 5 event:** in period B, $\\kappa(8.8)$ is
    {kappa(8.8):.1f} and $\\kappa(5)$ is {kappa(5):.1f}."""
)

# %% [markdown]
# Great earthquakes are the estimator's clearest failure. One $g$ serves parents of all sizes, and reaches some
# tens of kilometres, while Maule's aftershocks cover hundreds. So each is put down to a nearer, smaller neighbour,
# and the small events of the south look fertile. That is a good part of what period B's map of productivity shows.
#
# ## Does a great earthquake change the background?
#
# The maps of $\mu$ differ from period to period. But so would those of two runs of one unchanging
# process. To see by how much, we [simulate each fit and refit it](05_checking.ipynb), with its largest
# earthquakes held in place. `flexetas reproduce --only bands` stores the result.

# %% tags=["hide-input"]
bands, changes = book.read_results("bands"), book.read_results("band_changes")
if book.is_default("min_magnitude"):
    bands.check(
        "Chile B, total μ under CS-1:1",
        total["chile-b"][0],
        bands.table.set_index(["study", "model"]).loc[("chile-b", "CS-1:1"), "estimate"],
        data={"chile-b": catalogs["chile-b"]},
        tolerance=0.001,
        other_data_tolerance=0.03,
    )
print(published.source(bands))
published.background_totals(bands, "chile")

# %% tags=["hide-input"]
published.background_changes(changes, "chile")

# %% [markdown]
# Each ratio is the later period's total $\mu$ over the earlier one's. The *refit bias* is the factor
# by which refits overstate that ratio, when the fitted models are the truth. It comes from
# the first table's *refits ÷ fit*. A change *survives* if its band leaves out 1, both as it
# stands and after dividing by that bias. The last two columns apply the same test to each active
# cell of the map, where chance alone would mark about a tenth.

# %% tags=["remove-input"]
book.say(f"Maule lies between A and B. {published.change_verdict(changes, 'chile-b')}")

# %% [markdown]
# The bands are the least uncertainty there is. They take the model as right, though its simulated
# catalogs tend to be too small, as its $\kappa$ would lead us to expect. They also take the catalog as right,
# and {numref}`fig-chile-magnitudes` shows that it is not.

# %% mystnb={"figure": {"caption": "The training events by magnitude, split by the scale on which each was measured. In a complete catalog the first bar would be the tallest.", "name": "fig-chile-magnitudes"}, "image": {"alt": "Three stacked histograms. Period A peaks at the threshold and is mostly duration magnitudes; periods B and C peak above it and are mostly body-wave magnitudes."}} tags=["hide-input"]
SCALES = {"mb": "mb, body wave", "mw": "Mw, moment", "md": "md, duration", "ml": "ML, local"}
kinds = [*SCALES.values(), "Other"]
figure, axes = plt.subplots(3, figsize=(5.4, 4.2), sharex=True)
for ax, (n, events) in zip(axes, training.items(), strict=True):
    scale = events.table["magnitude_type"].astype(str).str.lower().str[:2].map(SCALES)
    parts = [events.magnitude[scale.fillna("Other") == kind] for kind in kinds]
    ax.hist(parts, np.arange(min_magnitude - 0.05, 6.6, 0.1), stacked=True, label=kinds)
    ax.set(title=titles[n], ylabel="Events")
axes[0].legend(ncols=2)
axes[-1].set_xlabel("Magnitude")
plt.show()

# %% [markdown]
# The paper speaks of moment magnitudes, but at its threshold they are a minority. Period A owes most of its small
# events to duration magnitudes, which then vanish from the catalog, and periods B and C miss many
# events just above 4. So "magnitude 4 or more" selects different earthquakes in each period. Here is
# the total $\mu$ under `CS-1:1` again, at a second threshold.

# %% tags=["hide-input"]
rows, higher = {}, {}
for n, events in training.items():
    complete = fx.fit(events.select(min_magnitude=complete_magnitude), "CS-1:1")
    higher[n] = complete.background_per_day
    rows[titles[n]] = {
        "Complete from": f"M {fx.completeness(events):.1f}",
        f"μ for M ≥ {min_magnitude:g}": f"{total[n][0]:.2f}",
        f"μ for M ≥ {complete_magnitude:g}": f"{higher[n]:.2f}",
    }
pd.DataFrame(rows)

# %% tags=["remove-input"]
book.say(
    f"""B ÷ A is {total["chile-b"][0] / total["chile-a"][0]:.2f} from M {min_magnitude:g}, and
    {higher["chile-b"] / higher["chile-a"]:.2f} from M {complete_magnitude:g}."""
)
book.say(
    """So the direction of the change depends on the threshold, and on the model.
    **These data give no sound evidence that Maule changed the background.**""",
    if_default="min_magnitude complete_magnitude",
)

# %% [markdown]
# The forecast contest is safer, since all the models of a period face the same flawed catalog.
#
# ## Exercises
#
# :::{admonition} Exercise 1
# :class: exercise
# The paper tests the best of 16 or 24 models, chosen by the same year's scores. Bonferroni's rule
# allows for that by multiplying $p$ by the number of models that challenge the baseline. By the
# paper's bootstrap, which of our three p-values stay below 0.05?
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
# The cell below has the products. The rule is too harsh here, since the models are so alike that they are
# far from independent tries. The clean remedy is to choose the model inside the training period,
# and to test it once.
# :::

# %% tags=["hide-cell"]
for n, p in tested["p_value"].items():
    rivals = len(scores.loc[n]) - 1
    print(f"{titles[n]}: {rivals} × p = {min(rivals * p, 1):.2g}")

# %% [markdown]
# :::{admonition} Exercise 2
# :class: exercise
# Count the events of the first day after Maule. How many lie within 50 km of its epicentre, where the
# model's $g$ can reach them?
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
# Few do. The rupture was hundreds of kilometres long, and an epicentre marks only where it began.
# :::

# %% tags=["hide-cell"]
events = training["chile-b"]
maule = events.magnitude.argmax()
day = events.between(events.time[maule], events.time[maule] + np.timedelta64(1, "D"))
east = (day.longitude - events.longitude[maule]) * np.cos(np.radians(events.latitude[maule]))
km = 111.195 * np.hypot(east, day.latitude - events.latitude[maule])
print(f"{((km > 0) & (km < 50)).sum()} of {(km > 0).sum()} events.")

# %% [markdown]
# ## Further reading
#
# {cite:t}`kwon` give the experiment, and [departures](../book/departures.md) lists where we had to
# interpret it. {cite:t}`ogata2004` maps a varying productivity with a parametric model.
