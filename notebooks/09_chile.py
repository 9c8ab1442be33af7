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
# Off Chile the Nazca plate sinks beneath South America, along a trench that runs nearly north and
# south. Two great earthquakes broke that boundary within six years: Maule in 2010, and Illapel in
# 2015. It is a good place to ask whether flexibility pays. Do a varying productivity $\alpha$, an
# elliptical reach and a non-separable $g$ give better forecasts? And does a great earthquake change
# the background?
#
# {cite:t}`kwon` answer with 56 fits to three periods. This chapter repeats every one of them, sets
# each score beside the published one, and puts each of the paper's findings to a test.

# %% tags=["parameters"]
min_magnitude = 4.0  # of the fits made here; the stored tables are for 4.0
cell_size = 0.1  # degrees, of the forecasts made here
complete_magnitude = 4.5  # the higher threshold of the section on completeness

# %% tags=["hide-input"]
from flexetas.studies.parameters import check_parameters

check_parameters(globals())

import warnings
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import flexetas as fx
from flexetas.plots import published as figures
from flexetas.studies.reproduce import published
from flexetas.studies.reproduce.tables import read_results

fx.plots.use_style()
pd.set_option("display.max_colwidth", None)
# The fits warn of missed events and mixed magnitudes, which have their own section below.
warnings.filterwarnings("ignore", "The threshold|Magnitude types", fx.FlexetasWarning)

# %% [markdown]
# ## Three periods
#
# The events are those of the USGS ComCat catalog with magnitude 4 or more and depth 100 km or less.
# Period A is a quiet one before Maule. B opens on the day of Maule, and C on the day of Illapel. Each
# is followed by a year of forecasts. **Throughout this chapter, a number in brackets is the
# published one.**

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
pd.DataFrame(
    {
        "Training starts": str(s.train_start)[:10],
        "Forecasts start": str(s.forecast_start)[:10],
        "Events to fit": f"{len(training[n])} ({paper.published_train_events[n]})",
        "Events to forecast": f"{len(catalogs[n]) - len(training[n])} "
        f"({paper.published_forecast_events[n]})",
        "Largest fitted": f"M {training[n].magnitude.max():.1f}",
    }
    for n, s in studies.items()
).set_axis(titles.values())

# %% tags=["hide-input"] mystnb={"figure": {"caption": "All the training events of each period, smoothed and divided by the period's length. Stars are Maule and Illapel, and the teal line is the trench.", "name": "fig-chile-rates"}, "image": {"alt": "Three maps of central Chile. Activity follows the coast, and is highest in the south in period B and near 31 degrees south in period C."}}
figures.rate_maps(region, training)
plt.show()

# %% [markdown]
# ## The contest
#
# Every contestant is a case of
#
# $$
# \lambda(x, y, t) = \mu(x, y) + \sum_{t_j < t} \alpha(x_j, y_j)\, \kappa(m_j)\,
# g(x - x_j, y - y_j, t - t_j).
# $$
#
# A name such as `VN-2:1` makes three choices: $\alpha$ is **V**arying or **C**onstant; $g$ is
# **N**on-separable or **S**eparable; and offspring fall in ellipses of axis ratio $\eta = 2$. The
# plainest model, `CS-1:1`, is the baseline. The ellipses' direction $\theta$ is not fitted to the
# earthquakes. It is the slope of a line through the plate boundary of {cite:t}`bird2003`.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The line fitted to the trench, and the ellipses at distance 1 for \u03b7 = 2, 3 and 4. All three have the same area.", "name": "fig-chile-ellipses"}, "image": {"alt": "A map with a dashed line along the Chile trench and three ellipses, longer and thinner as the ratio grows."}}
fx.plots.boundary_ellipses(region, "regression")
plt.show()

# %% [markdown]
# Each model is frozen at the end of training, and forecasts the next year one midnight at a time.
# Its mark is the [partial AUC](08_scoring.ipynb), between 0.125 for guessing and 0.5. Here is the
# whole experiment for the baseline and for the model that the paper found best in each period.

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

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Partial ROC curves of the published best model and the baseline.", "name": "fig-chile-roc"}, "image": {"alt": "Three plots of sensitivity against specificity. In each, the two curves lie close together and far above the line of chance."}}
figures.roc_panels(live)
plt.show()

# %% [markdown]
# ## All 56 scores
#
# `flexetas reproduce --only paper` does the same for every model, and stores the scores. First we
# check that the stored table says what we have just computed.

# %% tags=["hide-input"]
stored = read_results("paper")
scores = published.beside_published(stored, "chile")
as_published = (min_magnitude, cell_size) == (4, 0.1)
for n in names if as_published else []:
    stored.check(
        f"{titles[n]}, {best[n].name}",
        live[n][best[n].name].partial_auc,
        scores.loc[(n, best[n].name), "partial_auc"],
        data={n: catalogs[n]},
        tolerance=2e-4,
        other_data_tolerance=0.006,
    )

# %% tags=["hide-input"]
miss = scores["partial_auc"] - scores["published"]
worst = miss.abs().idxmax()
print(f"Mean distance from the published scores: {miss.abs().mean():.4f}.")
print(f"The largest: {miss[worst]:+.4f}, for {worst[1]} in {titles[worst[0]]}.")
print(f"Fits that did not converge: {(~scores['converged']).sum()}.")
published.score_table(scores)

# %% [markdown]
# The paper leaves some details open, such as its grid, its stopping rule and what it does with
# repeated epicentres, so we cannot expect the last digit to agree. Its conclusions rest on the
# *differences* between models, which are a sharper test of a reproduction.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Each model's partial AUC less that of CS-1:1. Filled marks are ours, with their 95% bootstrap intervals; hollow marks on dotted lines are the published ones.", "name": "fig-chile-differences"}, "image": {"alt": "Three plots of the gain against the axis ratio. Models with varying productivity lie above those with constant productivity, both here and as published."}}
figures.difference_panels(scores, legend="lower right")
plt.show()

# %% tags=["hide-input"]
print("Partial AUC less that of CS-1:1, in units of 0.0001.")
published.difference_table(scores)

# %% [markdown]
# The paper tests one model in each period against the baseline, by the paired bootstrap with 2,000
# samples.

# %% tags=["hide-input"]
published.bootstrap_tests(scores)

# %% [markdown]
# The broad order of the models reproduces, and so does the verdict of all three tests. The *size* of the
# gains does not quite. A varying $\alpha$ gains less here than in the paper, mostly because our
# constant-$\alpha$ models score higher, above all in period B. And among the varying models the
# intervals overlap so much that a different one comes first. A
# non-separable $g$ makes little difference either way: compare the columns N and S.
#
# How much could an unstated detail explain? Here is period B's baseline again, with a coarser floor
# on the distance between events (ours is 0.01°), and with a smoother $g$ (the bandwidth is 0.2).

# %%
print(f"As above: {live['chile-b']['CS-1:1'].partial_auc:.4f}", end=" ")
print(f"({scores.loc[('chile-b', 'CS-1:1'), 'published']})")
for option, value in {"min_distance": 0.05, "triggering_bandwidth": 0.3}.items():
    model = studies["chile-b"].fit("CS-1:1", catalogs["chile-b"], **{option: value})
    print(f"With {option}={value}: {score(model, 'chile-b').partial_auc:.4f}")

# %% [markdown]
# A little more blur in $g$, such as coarser bins would add, moves the score by about the gap. That
# does not prove it to be the cause. It does show that a difference of a few thousandths between two
# programs is within the reach of such details. We keep the paper's stated bandwidth, and have tuned
# nothing to match.
#
# ## What the models say
#
# Why should a varying $\alpha$ help? Suppose that offspring stay near their parents, and that an
# event at some place has $\alpha \bar\kappa < 1$ of them on average. Summing the generations, the
# long-run rate of all events there is
#
# $$
# r = \mu \left(1 + \alpha \bar\kappa + (\alpha \bar\kappa)^2 + \cdots \right)
#   = \frac{\mu}{1 - \alpha \bar\kappa}.
# $$
#
# The data fix $r$. A model with one $\alpha$ for the whole coast must explain a place of rich
# sequences by a high $\mu$, and will then forecast too much there on quiet days. A model that may
# raise $\alpha$ there can lower $\mu$. So we expect $\mu$ to fall in the first figure below wherever
# productivity is high in the second.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The background \u03bc in each period, under CS-1:1 and under the published best model, on one colour scale.", "name": "fig-chile-background"}, "image": {"alt": "Six narrow maps of the background rate along the Chilean coast, in three pairs."}}
axes = figures.model_maps(fx.plots.background_map, plain, best, scale="linear")
fx.plots.share_scale(axes)
plt.gcf().set_size_inches(7.6, 3.2)
plt.show()

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The productivity \u03b1\u00b7\u03ba of an event at the threshold under each period's published best model, averaged over the events in cells of 0.2\u00b0. Cells with no event are blank.", "name": "fig-chile-productivity"}, "image": {"alt": "Three maps of productivity in small squares. It is highest in the middle of the coast in periods A and C, and in the south in period B."}}
fx.plots.share_scale(figures.model_maps(fx.plots.productivity_map, best))
plt.show()

# %% [markdown]
# The paper reads its findings from such maps. To test them we need numbers: the total of $\mu$, the
# height and latitude of its peak, and whether $\mu$ falls where $\alpha$ is high.

# %%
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

# %% tags=["hide-input"]
print("Each pair is CS-1:1 → the published best model.")
pd.DataFrame(
    {
        titles[n]: {
            "Total μ, events a day": "{:.2f} → {:.2f}".format(*total[n]),
            "Peak μ, per 10⁶ km² and day": "{:.1f} → {:.1f}".format(*1e6 * peak[n]),
            "Latitude of the peak, °S": "{:.2f} → {:.2f}".format(*-peak_latitude[n]),
            "Correlation of ln α and Δ ln μ": f"{mirror[n]:.2f}",
        }
        for n in names
    }
)

# %% [markdown]
# ## Does a great earthquake change the background?
#
# The maps of $\mu$ differ from period to period. But so would the maps from two runs of one
# unchanging process. To see by how much, `fx.uncertainty` simulates each period again from its
# fitted model, with its largest earthquakes held in place, and refits. `flexetas reproduce
# --only bands` stores the result.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The total background rate of each period, with its 90% band from 19 refits.", "name": "fig-chile-bands"}, "image": {"alt": "Six points with vertical bars, two for each period, all of similar height."}}
bands, changes = read_results("bands"), read_results("band_changes")
totals = bands.table[bands.table["study"].isin(names)]
figure, ax = plt.subplots(figsize=(6, 2.6))
figures.background_totals(totals, ax=ax)
plt.show()

# %% tags=["hide-input"]
if as_published:
    bands.check(
        "Chile B, total μ under CS-1:1",
        total["chile-b"][0],
        totals.set_index(["study", "model"]).loc[("chile-b", "CS-1:1"), "estimate"],
        data={"chile-b": catalogs["chile-b"]},
        tolerance=0.001,
        other_data_tolerance=0.03,
    )
sizes = totals.groupby("study")["simulated_size"].mean()
print("Simulated ÷ real events:", ", ".join(f"{titles[n]} {sizes[n]:.2f}" for n in names))
published.background_changes(changes, "chile")

# %% [markdown]
# Each ratio is the later period's total $\mu$ over the earlier one's.
# A change *survives* if its band leaves out 1, both as it stands and after dividing by the bias that
# the refits show. The last two columns apply that test to each cell of the map that is active in
# either period. Chance alone would mark about a tenth of them in all.
#
# **Whether the change survives depends on the model.** Under `CS-1:1`, the fall after Maule survives,
# and so, barely, does the recovery after Illapel. Under the models that forecast better, neither does.
# The *pattern* of $\mu$ changes in more cells than chance would mark, under both.
#
# Take the bands as the least uncertainty there is. They show chance alone, with the model taken as
# right, and nineteen refits place their ends only roughly. They leave out the bias that
# [the simulation study](07_simulation_study.ipynb) found, which is not much smaller than these changes. And the
# simulated catalogs of periods B and C are too small, because the fitted $\kappa$ gives a great
# earthquake few offspring (exercise 2).
#
# ## Missed events and mixed magnitudes
#
# The models take the catalog for the truth: every event of magnitude 4 or more, measured on one
# scale. It is neither.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The training events by magnitude, split by the scale on which each was measured. In a complete catalog the first bar would be the tallest.", "name": "fig-chile-magnitudes"}, "image": {"alt": "Three stacked histograms. Period A peaks at the threshold and is mostly duration magnitudes; periods B and C peak above it and are mostly body-wave magnitudes."}}
SCALES = {"mb": "mb, body wave", "mw": "Mw, moment", "md": "md, duration", "ml": "ML, local"}
scale = {
    n: events.table["magnitude_type"].astype(str).str.lower().str[:2].map(SCALES).fillna("Other")
    for n, events in training.items()
}
kinds = [*SCALES.values(), "Other"]
figure, axes = plt.subplots(1, 3, figsize=(7.4, 2.6))
for ax, (n, events) in zip(axes, training.items(), strict=True):
    parts = [events.magnitude[scale[n] == kind] for kind in kinds]
    ax.hist(parts, np.arange(min_magnitude - 0.05, 6.6, 0.1), stacked=True, label=kinds)
    ax.set(title=titles[n], xlabel="Magnitude")
axes[0].set_ylabel("Events")
axes[0].legend()
plt.show()

# %% tags=["hide-input"]
complete = {
    n: fx.fit(training[n].select(min_magnitude=complete_magnitude), "CS-1:1") for n in names
}
pd.DataFrame(
    {
        titles[n]: {
            "Magnitude of completeness": f"{fx.completeness(training[n]):.1f}",
            **{f"Share {kind}": f"{(scale[n] == kind).mean():.0%}" for kind in kinds[:3]},
            f"Total μ under CS-1:1, M ≥ {min_magnitude:g}": f"{total[n][0]:.2f}",
            f"The same, M ≥ {complete_magnitude:g}": f"{complete[n].background_per_day:.2f}",
        }
        for n in names
    }
)

# %% [markdown]
# The paper speaks of moment magnitudes, but they are a minority in every period, and the mixture
# changes. Period A owes most of its small events to duration magnitudes, which then vanish from the
# catalog. Periods B and C miss many events just above 4. So "magnitude 4 or more" selects different
# earthquakes in each period, and a fitted rate reflects the network as well as the Earth. The same goes
# for $\kappa(4)$, which may be why period A stands out in {numref}`fig-chile-productivity`. Only the
# pattern within each map should be read.
#
# The last row is the test. At a threshold where all three periods are about complete, **period B has
# the highest background under `CS-1:1`, not the lowest**. The fall after Maule, which survived the
# bands, does not survive a change of threshold. These data give no sound evidence that Maule lowered
# the background.
#
# The forecast contest is safer, since all the models of a period face the same flawed catalog.
#
# ## The paper's findings, one by one
#
# Each verdict is computed from the numbers above, by the tests in the folded cell. Where the
# evidence lists three values, they are for periods A, B and C.

# %% tags=["hide-input"]
auc = scores.set_index(["eta", "form"], append=True).droplevel("model")["partial_auc"].unstack()
by_alpha = pd.concat([auc["VN"] - auc["CN"], auc["VS"] - auc["CS"]])
by_eta = (auc.xs(2, level="eta") - auc.xs(1, level="eta")).loc[["chile-a", "chile-c"]].stack()
best_eta = [auc.loc[n].max(axis=1).idxmax() for n in names]
p_values = [scores.loc[(n, best_names[n]), "p_value"] for n in names]
north = [peak_latitude[n][1] - peak_latitude[n][0] for n in names]
zones = {"chile-a": (-34, -30), "chile-b": (-39, -33), "chile-c": (-34, -30)}
within = {n: pd.Series(training[n].latitude).between(*zones[n]).to_numpy() for n in names}
contrast = [alpha[n][within[n]].mean() / alpha[n][~within[n]].mean() for n in names]
totals, peaks = np.transpose(list(total.values())), 1e6 * np.transpose(list(peak.values()))


def listed(values, style=".2f"):
    return ", ".join(format(value, style) for value in values)


published.verdicts(
    {
        "A varying α improves the forecasts.": (
            list(by_alpha > 0),
            f"V beats its C twin in {(by_alpha > 0).sum()} of {len(by_alpha)} pairs, by "
            f"{by_alpha.mean():.4f} on average.",
        ),
        "The best model beats CS-1:1 by more than chance.": (
            [p < 0.05 for p in p_values],
            f"p = {listed(p_values, '.2g')}.",
        ),
        "Ellipses along the trench help in A and C.": (
            list(by_eta > 0),
            f"2:1 beats 1:1 in {(by_eta > 0).sum()} of {len(by_eta)} pairs.",
        ),
        "The best η changes by period.": (
            [len(set(best_eta)) > 1],
            f"It is {listed(best_eta, 'd')} ({', '.join(best_names[n][3] for n in names)}).",
        ),
        "Under CS-1:1, B has the lowest μ.": (
            [totals[0].argmin() == 1, peaks[0].argmin() == 1],
            f"Totals {listed(totals[0])}; peaks {listed(peaks[0], '.1f')}.",
        ),
        "Under the best models, B has the highest μ.": (
            [totals[1].argmax() == 1, peaks[1].argmax() == 1],
            f"Totals {listed(totals[1])}; peaks {listed(peaks[1], '.1f')}.",
        ),
        "With a varying α, the peak of μ moves north.": (
            [step > 0.25 for step in north],
            f"It moves by {listed(north, '+z.1f')}°; less than 0.25° counts as staying.",
        ),
        "Where α is high, μ falls.": (
            [value < 0 for value in mirror.values()],
            f"Correlations {listed(mirror.values())}.",
        ),
        "Productivity is high at 30 to 34°S in A and C, and at 33 to 39°S in B.": (
            [ratio > 1 for ratio in contrast],
            f"The events there have {listed(contrast, '.1f')} times the mean α of the others.",
        ),
    }
)

# %% [markdown]
# The findings about forecasts hold: in Chile, a varying $\alpha$ and an ellipse along the trench both
# help. The paper reads the ellipses as faults that strike along the trench. A score cannot confirm
# that, since a narrow strip of activity would favour an ellipse whatever its faults did. Finding 4
# holds only weakly, since neighbouring values of $\eta$ differ by less than their intervals. Finding 6
# is true of the peak of $\mu$ and not of its total, and in finding 7 period C's peak stays where it
# was. Finding 5 reproduces, but the last section showed that it may belong to the catalog.
#
# ## Exercises
#
# :::{admonition} Exercise 1
# :class: exercise
# The paper tests the best of 16 or 24 models, chosen by the same year's scores. Bonferroni's rule
# allows for that by multiplying $p$ by the number of models that challenge the baseline. Which of
# our three tests stay below 0.05?
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
# All three do, as the cell below shows. The rule is too harsh here, since the models are so alike that they are
# far from independent tries. The clean remedy is to choose the model inside the training period,
# and to test it once.
# :::

# %% tags=["hide-cell"]
for n, p in zip(names, p_values, strict=True):
    rivals = len(scores.loc[n]) - 1
    print(f"{titles[n]}: {rivals} × p = {min(rivals * p, 1):.2g}")

# %% [markdown]
# :::{admonition} Exercise 2
# :class: exercise
# Plot $\kappa(m)$ for period B, or print a few values. How many direct offspring does the model give
# Maule? Who, then, is credited with its aftershocks?
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
# Maule gets fewer than an ordinary magnitude 6 event. One $g$ serves parents of all sizes, and
# reaches some tens of kilometres, while Maule's aftershocks cover hundreds. So each is put down to a
# nearer, smaller neighbour, and the small events of the south look unusually fertile. That is a good
# part of what the map of $\alpha$ in period B shows.
# :::

# %% tags=["hide-cell"]
for magnitude in (5, 6, 7, 8.8):
    print(f"κ({magnitude}) = {best['chile-b'].magnitude_productivity(magnitude):.1f}")
