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
# # What the evidence says
#
# The paper adds three things to MISD: a productivity $\alpha$ that varies over space, an ellipse, and an interaction of distance
# with lag. Earlier chapters judge them by different scores in different years, and do not always agree. Here is one table and
# one verdict for each.
#
# You need only the [two scores](04_scoring.ipynb). You will be able to say which of these features to use, and how far to trust a
# background rate. You can also [run this chapter](../book/running.md).

# %% tags=["parameters"]
alpha = "broad-alpha"  # which of auto's ingredients stands for α: this, or "fine-alpha"
ellipse = "ellipse"  # and for the ellipse: this, or "local-ellipses"

# %% tags=["hide-input"]
import pandas as pd

from flexetas import book
from flexetas.book import published
from flexetas.book.leads import signs
from flexetas.book.published import title
from flexetas.book.reproduce.blocks import AUC, GAIN

book.start(
    "synthesis",
    globals(),
    alpha=book.choice("broad-alpha", "fine-alpha"),
    ellipse=book.choice("ellipse", "local-ellipses"),
)
papers, autos = (
    book.read_results(name).table.set_index(["ingredient", "study"]).sort_index()
    for name in ("ablation_paper", "ablation")
)


def evidence(in_paper, in_auto):
    columns = {}
    for estimator, rows in (("Paper's", papers.loc[in_paper]), ("auto", autos.loc[in_auto])):
        for score, names, unit in (("AUC", AUC, 1e4), ("Gain", GAIN, 1e3)):
            stars = signs(rows, names).map({0: "", 1: "*", -1: "*"})
            columns[estimator, score] = (unit * rows[names[0]]).map("{:+z.0f}".format) + stars
    table = pd.DataFrame(columns)
    return table.loc[[*table.index.drop("all"), "all"]].rename(index=title).rename_axis(None)


def verdict(in_paper, in_auto):
    words, clauses, years = {1: "better", 0: "within chance", -1: "worse"}, [], []
    for estimator, rows in (
        ("the paper's estimator", papers.loc[in_paper]),
        ("`auto`", autos.loc[in_auto]),
    ):
        ranking, likelihood = (signs(rows, names) for names in (AUC, GAIN))
        years += [*ranking.drop("all"), *likelihood.drop("all")]
        first, second = words[ranking["all"]], words[likelihood["all"]]
        both = f"{first} by both scores"
        found = both if first == second else f"{first} by partial AUC and {second} by likelihood"
        clauses.append(f"{estimator} is {found}")
    book.say(
        f"""**Verdict, over all years: with it, {clauses[0]}; {clauses[1]}.** Of the {len(years)} yearly entries,
        the starred gains number {years.count(1)} and the starred losses {years.count(-1)}."""
    )


# %% [markdown]
# ## The paper's own claim
#
# In each study the paper tests its best model against its plainest, `CS-1:1`, by partial AUC. These are the tests of
# [Chile](10_chile.ipynb) and [Japan](11_japan.ipynb) together.

# %% tags=["hide-input"]
scores = published.beside_published(book.read_results("paper"))
published.lead_table(scores)

# %% tags=["remove-input"]
book.say(published.lead_verdict(scores))

# %% [markdown]
# Either test flatters a model that was picked as best by the same year's scores. And a year holds few independent
# sequences, so "within chance" does not mean "no effect". The rest of this chapter fixes the models in advance, and pools the years.
#
# ## One feature at a time
#
# Each feature is added alone to the plainest model of two estimators, and scored in the paper's five forecast years. The paper's
# estimator starts from `CS-1:1` and makes its start-of-day forecasts. [`auto`](12_building_auto.ipynb) starts from its plain, frozen
# model and forecasts expected counts.
#
# *AUC* is the change in partial AUC, in units of 0.0001. *Gain* is the gain in log-likelihood per event, in units of 0.001. A
# star marks a 95% interval that excludes zero, by [blocks of time](04_scoring.ipynb). Among the 20 yearly
# entries of a table, chance alone would star about one.
#
# ## Productivity that varies

# %% tags=["hide-input"]
evidence("alpha", alpha)

# %% tags=["remove-input"]
verdict("alpha", alpha)

# %% [markdown]
# Where $\alpha$ does more for MISD than for `auto`, it may be making up for MISD's other faults, such as the
# unseen offspring and the flat $\kappa$ of great shocks. We have not tested that. And one year can mislead: compare
# these rows with the held-out training years of [Productivity that varies over space](06_productivity.ipynb).
#
# ## The ellipse
#
# The paper's has the ratio 2:1 and lies along the trench. `auto` estimates its ratio and its direction from the events.

# %% tags=["hide-input"]
evidence("ellipse", ellipse)

# %% tags=["remove-input"]
verdict("ellipse", ellipse)

# %% [markdown]
# An ellipse can rank cells better and leave the likelihood where it was.
# [Anisotropy](07_anisotropy.ipynb) gives a reason: the
# likelihood is decided by close pairs, whose direction need not be the trench's. A great rupture *is* long, but it needs [a footprint of its own](13_large_earthquake.ipynb), not one shape for
# every parent.
#
# ## The interaction

# %% tags=["hide-input"]
evidence("interaction", "interaction")

# %% tags=["remove-input"]
verdict("interaction", "interaction")

# %% [markdown]
# Compare the size of these entries with those of the other two tables. A small interaction
# [can be detected](08_interaction.ipynb) in some catalogs without a grid. On cells of 0.1° and whole days, little of it is left.
#
# ## What a catalog can say about μ
#
# No event carries a label, so the background is whatever the fitted triggering leaves over. These are the background events a
# day that four estimators find in the same training catalogs:

# %% tags=["hide-input"]
fits = book.read_results("beyond").table.set_index(["model", "study"])["background_per_day"]
rates = {
    "CS-1:1": papers.loc["none", "background_per_day"],
    "VS-1:1": papers.loc["alpha", "background_per_day"],
    "etas": fits["etas"],
    "auto": fits["auto"],
}
rates = pd.DataFrame(rates).dropna()
rates.rename(index=title).rename_axis(None).map("{:.2f}".format)

# %% tags=["remove-input"]
spread = rates.max(axis=1) / rates.min(axis=1)
maule, tohoku = (rates.loc[f"{place}-b"] / rates.loc[f"{place}-a"] for place in ("chile", "japan"))
book.say(
    f"""On one catalog, the highest estimate is {spread.min():.1f} to {spread.max():.1f} times the lowest. Across Maule, from
    Chile A to B, the estimators multiply the background by {maule.min():.2f} to {maule.max():.2f}. Across Tōhoku, from Japan
    A to B, they multiply it by {tohoku.min():.2f} to {tohoku.max():.2f}."""
)

# %% [markdown]
# The events can hardly decide between them, because a steady background and the slow, distant offspring of many parents look alike.
#
# - **A catalog can say where the background is high.** When [the truth is known](09_simulation_study.ipynb), the paper's
#   estimator gets the broad pattern and about the right total, though its edges are blurred.
# - **It can't say how much there is** in a real region, to better than the spread along a row above.
#   [Bands](05_checking.ipynb) show chance, and not the choice of estimator.
# - **It can show only a large change**, one that outlasts a change of estimator and of threshold. The chapters on
#   [Chile](10_chile.ipynb) and [Japan](11_japan.ipynb) put Maule and Tōhoku to that test.
# - **It can't say why.** A rise may be the long tail of a sequence, or a change in the network, as well as a change
#   in the Earth.
#
# `flexetas reproduce --only paper --only ablation --only beyond` rewrites this chapter's tables.
#
# ## Further reading
#
# {cite:t}`kwon` give their own reading of these years, and {cite:t}`reinhart2018` reviews the wider field.
