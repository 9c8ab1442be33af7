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
# # The contest
#
# Does a model that tunes itself forecast better than the paper's, or than parametric ETAS? And if so, which part of it
# deserves the credit?
#
# You need the [two scores](04_scoring.ipynb), and the outline of [`auto`](12_building_auto.ipynb). You will be able to say how large
# its lead is, how sure, and where it fails. You can also [run this chapter](../book/running.md).

# %% tags=["parameters"]
study = "chile-a"  # a named study, or the path of a study file
cell_size = None  # degrees; None: 0.1, or less in a small region

# %% tags=["hide-input"]
import warnings
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import flexetas as fx
from flexetas import book, plots
from flexetas.book.leads import count_leads, read_leads, show_lead, signs
from flexetas.book.reproduce import san_jacinto
from flexetas.book.reproduce.beyond import GROUPS, PAPERS, STUDIES
from flexetas.book.reproduce.blocks import AUC, GAIN

book.start("beyond", globals(), cell_size=book.number(0, 10))
plots.use_style()
if book.is_default("study"):
    # The chapter on Chile discusses this catalog's completeness and mixed magnitudes.
    warnings.filterwarnings("ignore", ".*(completeness|types are mixed)", fx.FlexetasWarning)
pd.set_option("display.max_colwidth", None)
stored, leads, studies = book.read_results("beyond"), read_leads(), list(STUDIES)
scores = stored.table.set_index(["model", "study"]).sort_index()
choices = book.read_results("beyond_choices").table


def text_table(columns):
    return pd.DataFrame(columns).rename_axis(None)


def draw_leads(ax, rows, columns, shift=0, **style):
    value, low, high = rows[list(columns)].to_numpy().T
    places = np.arange(len(rows)) + shift
    ax.errorbar(value, places, xerr=[value - low, high - value], ms=4, lw=1.2, **style)
    ax.axvline(0, color="grey", lw=0.7)
    ax.set(yticks=range(len(rows)), yticklabels=rows.index, ylim=(len(rows) - 0.5, -0.5))


# %% [markdown]
# ## The rules
#
# Each model is fitted to a study's training period. It then forecasts the expected count in every cell on every day of the
# forecast period, from the events before that day. These are the entrants:
#
# | Name | Model |
# |---|---|
# | auto | The default. After its training it *learns*: the levels of $\mu$ and of $\kappa$ follow the recent counts, and every event gets [a productivity and a footprint of its own](13_large_earthquake.ipynb). |
# | frozen | The same fit, without the learning. |
# | plain | A frozen `auto` with no ingredient, so with no use of depth. |
# | etas | Parametric ETAS, with a kernel background and distances that grow with magnitude. |
# | learning etas | That fit, with `auto`'s learning. |
# | family | The paper's variant with the best likelihood *in the forecast period*, of a few likely ones. It has the benefit of hindsight. |
#
# ## One study
#
# Every entrant here is fitted afresh, and `auto` chooses its own ingredients. The intervals are those of `fx.compare`, which
# [leaves out blocks of time](04_scoring.ipynb) in turn. A lead that one sequence supplies then gets a wide interval.

# %%
setup = fx.studies.get_study(study)
catalog = setup.catalog()
auto, etas = setup.fit("auto", catalog), setup.fit("etas", catalog)
suited = setup.paper_settings(catalog)
family = {name: setup.fit(name, catalog, **suited) for name in ("CS-1:1", "VS-1:1", "VN-2:1")}
entrants = {
    "auto": auto,
    "frozen": replace(auto, learning_law=None),
    "etas": etas,
    "learning etas": replace(etas, learning_law=auto.learning_law),
    **family,
}

size = book.cell_size_for(setup.region, cell_size)
period = setup.forecast_start, setup.forecast_end
forecasts = {
    name: model.forecast(catalog, *period, cell_size=size) for name, model in entrants.items()
}
scored = {name: fx.score(forecast, catalog) for name, forecast in forecasts.items()}
best = max(family, key=lambda name: scored[name].log_likelihood_per_event)
opponents = ["learning etas", "frozen", "etas", best]
tests = {name: fx.compare(forecasts["auto"], forecasts[name], catalog) for name in opponents}

# %% tags=["hide-input"]
rows = {
    name: [test.gain_per_event, *test.gain_interval, test.auc_difference, *test.auc_interval]
    for name, test in tests.items()
}
live = pd.DataFrame(rows, [*GAIN, *AUC]).T
text_table(
    {
        "Auto's gain per event": live.apply(show_lead, axis=1),
        "Its lead in partial AUC": live.apply(show_lead, axis=1, columns=AUC),
    }
)

# %% tags=["remove-input"]
words = {1: "ahead of", 0: "within chance of", -1: "behind"}
places = signs(live).map(words)
verdict = "; ".join(f"{place} {', '.join(rows.index)}" for place, rows in live.groupby(places))
kept = ", ".join(f"`{name}`" for name in auto.settings["ingredients"]) or "no ingredient"
book.say(
    f"""**In {setup.name}, by likelihood, auto is {verdict}.** The first row is the fair contest, since
    both learn, and the last is the family's likeliest. `auto` kept {kept}. In cells of {size:.3g}° it
    forecast {scored["auto"].expected_events:,.0f} events, and {scored["auto"].events:,} came."""
)

# %% tags=["remove-cell"]
if study in studies and size == stored.settings["cell_size"]:
    for name in ("auto", "frozen", "etas"):
        stored.check(
            f"Log-likelihood per event of {name} in {study}",
            scored[name].log_likelihood_per_event,
            scores.loc[(name, study), "log_likelihood_per_event"],
            data={study: catalog},
            tolerance=0.002,
            other_data_tolerance=0.1,
        )

# %% [markdown]
# ## The book's ten studies
#
# One study often can't tell. **The rest of this chapter reads stored results, whatever the study above.** They are of ten
# studies on three trenches, each with about five years of training and one or two of forecasts in cells of 0.1°. For a group of
# studies we pool the blocks.
#
# ### What the tuning saw
#
# A test is worth most if its answers were unknown to whoever built the model. That is true of none of the ten, though five come close.
#
# | Group | Forecast periods | What was tuned with them in view |
# |---|---|---|
# | latest | `japan-d`, two years from March 2023; `tonga-b`, 2022 and 2023 | the learning's form, for swarms |
# | later | `chile-d`, `japan-c` and `tonga`, two years each, between 2020 and 2024 | the learning's form |
# | paper's | the five years of [Chile](10_chile.ipynb) and [Japan](11_japan.ipynb) | the learning's form and numbers, and the fit |
# | San Jacinto, below | 2016 and 2017 | the learning's form and numbers |
#
# The learning's numbers come from sequences in southern California, in Italy and, from 2009 to 2017, around the world.
# Those include Maule, Tōhoku and Illapel, and overlap four of the paper's five forecast years. So even the latest studies test new *years*, and not new places. All ten use
# [copies of ComCat](../book/credits.md) that were not compared with the service, and only the paper's have published counts to check.
#
# ### Who wins

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Auto's scores less those of its opponents, with 95% intervals. Points to the right of zero favour auto. Dashed lines part the latest studies, the later ones and the paper's.", "name": "fig-auto-contest"}, "image": {"alt": "Two panels of points with error bars, a row for each of ten studies. Nearly all points lie right of zero, further against the paper's family than against ETAS, and many bars cross zero."}}
figure, axes = plt.subplots(1, 2, figsize=(6.6, 4.2), sharey=True)
for ax, columns in zip(axes, (GAIN, AUC), strict=True):
    for other, shift, marker in (("etas", -0.15, "o"), ("family", 0.15, "s")):
        rows = leads.loc["auto", other].loc[studies]
        draw_leads(ax, rows, columns, shift, fmt=marker, label=f"over {other}")
    for edge in np.cumsum([len(GROUPS["latest"]), len(GROUPS["later"])]):
        ax.axhline(edge - 0.5, color="grey", lw=0.7, ls="--")
axes[0].set_xlabel("Gain in log-likelihood per event")
axes[1].set_xlabel("Difference in partial AUC")
axes[1].locator_params(axis="x", nbins=4)
figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
plt.show()

# %% tags=["hide-input"]
for other in ("etas", "family"):
    for score, columns in (("likelihood", GAIN), ("partial AUC", AUC)):
        counts = count_leads(leads.loc["auto", other].loc[studies], columns)
        print(f"Against {other}, by {score}: {counts}.")
text_table(
    {
        f"Gain over {other}": leads.loc["auto", other].loc[list(GROUPS)].apply(show_lead, axis=1)
        for other in ("etas", "family")
    }
)

# %% [markdown]
# Over all ten studies `auto` is ahead of both opponents by likelihood, beyond chance. But the two latest cannot tell it from ETAS, and
# one study alone often can't tell ({numref}`fig-auto-contest`), least of all by the partial AUC against ETAS. The widest
# intervals are of years in which a few busy weeks supply most of the lead.
#
# The paper's own scores are partial AUCs of start-of-day forecasts. Scored in that way, and less the best published value:

# %% tags=["hide-input"]
published = fx.studies.published_scores().groupby("study")["published_partial_auc"].max()
ahead = scores["start_of_day_auc"].unstack("model").loc[list(PAPERS), ["auto", "etas"]]
ahead = ahead.sub(published, axis=0)
ahead.loc["mean"] = ahead.mean()
ahead.map("{:+z.4f}".format).rename_axis(index=None, columns=None)

# %% [markdown]
# `auto` is above the best published score in each year, and `etas` in most.
# These differences have no interval. Note too that the family is
# sometimes likelier by its start-of-day forecasts than by the expected counts scored here, as in Japan A.
#
# ## Where the lead comes from
#
# That contest was not fair to ETAS: only `auto` could learn or use depth. So we climb from the
# paper's family to `auto` one step at a time, and then give ETAS the same learning.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Gains per event, with 95% intervals. The four steps above the dashed line add up to auto's lead over the paper's family.", "name": "fig-auto-ladder"}, "image": {"alt": "Six rows of points with error bars, for the latest studies and for all ten."}}
steps = [("etas", "family"), ("plain", "etas"), ("frozen", "plain"), ("auto", "frozen")]
steps += [("learning etas", "etas"), ("auto", "learning etas")]
figure, ax = plt.subplots(figsize=(5.6, 3.2))
for group, shift, marker in (("latest", -0.15, "o"), ("all", 0.15, "s")):
    rows = leads.xs(group, level="study").loc[steps].set_axis([" over ".join(s) for s in steps])
    draw_leads(ax, rows, GAIN, shift, fmt=marker, label=f"{group} studies")
ax.axhline(3.5, color="grey", lw=0.7, ls="--")
ax.set_xlabel("Gain in log-likelihood per event")
figure.legend(loc="outside upper center", ncols=2)
plt.show()

# %% [markdown]
# {numref}`fig-auto-ladder` says three things. **Learning is a large step**, and the least even: it pays when a
# sequence or a swarm defies the fit, and does little in a quiet year.
# **It is not `auto`'s own**, since ETAS gains as much from it. And **a small lead survives a fair contest**: plain over
# etas where neither has any extra, and auto over learning etas where both learn. Study by study:

# %% tags=["hide-input"]
pairs = {"auto over frozen": ("auto", "frozen"), "plain over etas": ("plain", "etas")}
text_table(
    {name: leads.loc[pair].loc[studies].apply(show_lead, axis=1) for name, pair in pairs.items()}
)

# %% [markdown]
# ### The ingredients
#
# The selection kept these, on the training years alone:

# %% tags=["hide-input"]
kept_in = choices[choices["kept"]].groupby("study")["ingredient"].agg(", ".join)
text_table({"Kept": kept_in.reindex(studies, fill_value="none")})

# %% [markdown]
# To see what each is worth, we overrule the selection and add it alone to the plain model. These are the gains in the paper's
# five forecast years, pooled. [What the evidence says](15_synthesis.ipynb) takes the paper's own three ideas year by year.

# %% tags=["hide-input"]
ablation = book.read_results("ablation").table.query("study == 'all' and ingredient != 'none'")
text_table({"Gain over plain": ablation.set_index("ingredient").apply(show_lead, axis=1)})

# %% tags=["remove-input"]
sure = ", ".join(f"`{name}`" for name in ablation.loc[signs(ablation) > 0, "ingredient"]) or "none"
book.say(f"On a grid of 0.1°, these gain beyond chance: {sure}.")

# %% [markdown]
# ## Another scale: San Jacinto
#
# The EarthquakeNPP benchmark {cite:p}`stockman2026` sets ETAS against neural point processes. One of its catalogs covers a single
# square degree of southern California, down to magnitude 1. Models are fitted to 2009–2015 and scored on 2016 and 2017, by the
# log-likelihood per event in a temporal and a spatial part. We follow it in rounding magnitudes to 0.1 and in integrating $g$ over
# the whole plane. The first three rows are its published scores, the neural one being the best in each column.

# %% tags=["hide-input"]
benchmark = book.read_results("san_jacinto").table.query("integral == 'plane'").set_index("model")
parts = ["temporal", "spatial"]
pd.concat([pd.DataFrame(san_jacinto.PUBLISHED, parts).T, benchmark[parts]]).map("{:.3f}".format)

# %% [markdown]
# Its ETAS, which we evaluate from the published parameters, gives the baseline for these gains:

# %% tags=["hide-input"]
ours = benchmark.drop(san_jacinto.REFERENCE)
ends = ("gain", "low", "high")
text_table(
    {part: ours.apply(show_lead, axis=1, columns=[f"{part}_{e}" for e in ends]) for part in parts}
)

# %% [markdown]
# In space `auto` is well ahead of ETAS, and far ahead of the neural models. Part of that lead is cheap: the benchmark's
# ETAS has a uniform background, in a region whose events lie along a few faults. In time it is a tie, with or without
# learning. Only the frozen model's row is [a clean test](#what-the-tuning-saw).
#
# ## Are the counts right?
#
# A lead in likelihood does not show that the counts can be trusted. Counts of clustered events are far from Poisson, so we
# simulate every day of every study, with background events, aftershocks, and their aftershocks in turn. A calibrated model's daily
# forecasts add up to about the count that came. Here are the sums, with a star where the count is outside the simulated 95% range.

# %% tags=["hide-input"]
checks = book.read_results("beyond_checks").table.set_index(["model", "study"]).sort_index()
came = scores.loc["auto", "events"]
sums = scores["expected_events"].map("{:.0f}".format).unstack("model")
for name in ("auto", "etas"):
    ranges = checks.loc[name]
    sums[name] += np.where(came.between(ranges["sum_low"], ranges["sum_high"]), "", "*")
text_table({"Came": came, **sums[["auto", "etas"]]}).loc[studies]

# %% tags=["remove-input"]
misses = sums[["auto", "etas"]].map(lambda text: text.endswith("*")).sum()
high = (scores.loc["auto", "expected_events"] > came).sum()
book.say(
    f"""Of these {len(studies)} studies' counts, {misses["etas"]} are outside the range of `etas`, and {misses["auto"]}
    outside that of `auto`. But `auto`'s sum is above the count in {high} of them."""
)

# %% [markdown]
# A frozen model can't follow a rate that drifts, or a burst unlike any in its training. The test is easier for `auto`, since a model that
# learns corrects tomorrow for what it missed today. It says nothing of a forecast made a year ahead.
#
# Two more checks go day by day. The count should pass its 95% quantile on at most 5% of days. And the spatial test of pyCSEP
# {cite:p}`savran2022`, which asks whether a day's events are as likely under its map as events drawn from that map, should fail on
# about 5% of the days that had any.

# %% tags=["hide-input"]
daily = checks.loc["auto"].loc[studies]


def of_days(share, count):
    return [f"{s * n:.0f} of {n:.0f} ({s:.0%})" for s, n in zip(share, count, strict=True)]


pd.DataFrame(
    {
        "Count too high": of_days(daily["share_of_days_above"], daily["days"]),
        "Map rejected": of_days(daily["spatial_share_rejected"], daily["days_with_events"]),
    },
    studies,
)

# %% [markdown]
# The counts hold up. The maps fail too often in Chile C, and perhaps in Japan A. The test takes a day's events as
# independent, so a cluster within one day can fail even a true model.
# [CSEP, GMT and other programs](../book/other-programs.md) shows how to run pyCSEP's tests on a forecast of your own.
#
# ## What this means
#
# In the book's studies, a model can tune itself, from magnitude 1 on one fault to magnitude 9 on a trench. On the trenches it beats the likeliest of
# the paper's variants that we entered. But the shapes of its curves earn only a small part of that. A carefully fitted ETAS comes close to the frozen
# model, and most of the rest comes from not staying frozen. [The previous chapter](13_large_earthquake.ipynb) derived that
# learning, and tested it where it matters most.
#
# `flexetas reproduce --only PART` rewrites this chapter's tables, for the parts `beyond`, `ablation` and `san_jacinto`.
#
# ## Exercises
#
# :::{admonition} Exercise 1
# :class: exercise
#
# A year has 6 blocks with equally many events. Two models tie in 5 of them, and in the last one model gains 0.6 per event.
# Find the gain over the year, and its standard error by leaving out one block at a time (the *jackknife*).
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
#
# The gain is $0.6 / 6 = 0.1$. With equal blocks the jackknife gives the usual standard error of a mean of 6 values. Their
# variance is $0.5^2 / 5 + 0.1^2$, or 0.06, so the error is $\sqrt{0.06 / 6} = 0.1$. A lead from one block is always one standard
# error from zero, however many events that block holds.
# :::
#
# :::{admonition} Exercise 2
# :class: exercise
#
# A "forecaster" puts tomorrow's whole rate in the cells that had events today. How does it do in a spatial test of the year's summed
# map, and how does it do day by day?
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
#
# Its summed map is the map of the events themselves, one day late, so no honest forecast can match it. Day by day it gives the rate
# 0 to nearly every event, and its log-likelihood is $-\infty$. Never judge forecasts that were updated by their sum over time.
# :::
#
# ## Further reading
#
# {cite:t}`stockman2026` describe the benchmark and its other catalogs, and {cite:t}`savran2022` the tests of CSEP.
