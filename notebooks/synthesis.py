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
# You need only the [two scores](08_scoring.ipynb). You will be able to say which of these features to use, and how far to trust a
# background rate. You can also [run this chapter](../book/running.md).

# %% tags=["parameters"]
alpha = "broad-alpha"  # which of auto's ingredients stands for α: this, or "fine-alpha"
ellipse = "ellipse"  # and for the ellipse: this, or "local-ellipses"

# %% tags=["hide-input"]
from flexetas.studies.parameters import check_parameters

check_parameters(globals())

import pandas as pd

from flexetas.studies.reproduce.blocks import AUC, GAIN
from flexetas.studies.reproduce.leads import signs
from flexetas.studies.reproduce.published import title
from flexetas.studies.reproduce.tables import read_results

papers, autos = (
    read_results(name).table.set_index(["ingredient", "study"]).sort_index()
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


# %% [markdown]
# Each feature is added alone to the plainest model of two estimators, and scored in the paper's five forecast years. The paper's
# estimator starts from `CS-1:1` and makes its start-of-day forecasts. [`auto`](building_auto.ipynb) starts from its plain, frozen
# model and forecasts expected counts.
#
# *AUC* is the change in partial AUC, in units of 0.0001. *Gain* is the gain in log-likelihood per event, in units of 0.001. A
# star marks a 95% interval that excludes zero, by [the contest's](11_beyond.ipynb) blocks of 14 days. Among the 20 yearly
# entries of a table, chance alone would star about one.
#
# ## Productivity that varies

# %% tags=["hide-input"]
evidence("alpha", alpha)

# %% [markdown]
# **Verdict: it helps the paper's estimator, and adds nothing sure to a better one.** With MISD it gains by both scores
# when the years are pooled, and no year loses beyond chance. With `auto` the pooled gain is within chance, and the
# ranking is slightly worse. So part of what $\alpha$ does for MISD may be to make up for its other faults, such as the
# unseen offspring and the flat $\kappa$ of great shocks. We have not tested that.
#
# One year can mislead. [Productivity that varies over space](04_productivity.ipynb) finds a loss in Chile C on held-out
# training events, and the forecast year here shows a gain. Chile A's large loss under `auto` has an interval that reaches
# well above zero.
#
# ## The ellipse
#
# The paper's has the ratio 2:1 and lies along the trench. `auto` estimates its ratio and its direction from the events.

# %% tags=["hide-input"]
evidence("ellipse", ellipse)

# %% [markdown]
# **Verdict: no sure gain.** The paper's ellipse ranks cells better in Chile A, as published, and perhaps in Chile C. But
# no year's likelihood gains beyond chance, and neither does either pooled score. Ellipses estimated from the events do no
# better. [Anisotropy](05_anisotropy.ipynb) gives a reason: the likelihood is decided by close pairs, which show little
# direction. A great rupture *is* long, but it needs [a footprint of its own](large_earthquake.ipynb), not one shape for
# every parent.
#
# ## The interaction

# %% tags=["hide-input"]
evidence("interaction", "interaction")

# %% [markdown]
# **Verdict: too small to matter for these forecasts.** The pooled gains are nil under both estimators, and their
# intervals are narrow. A small interaction [can be detected](06_interaction.ipynb) in some catalogs without a grid. On
# cells of 0.1° and whole days, next to nothing of it is left.
#
# ## What a catalog can say about μ
#
# No event carries a label, so the background is whatever the fitted triggering leaves over. These are the background events a
# day that four estimators find in the same training catalogs:

# %% tags=["hide-input"]
fits = read_results("beyond").table.set_index(["model", "study"])["background_per_day"]
rates = {
    "CS-1:1": papers.loc["none", "background_per_day"],
    "VS-1:1": papers.loc["alpha", "background_per_day"],
    "etas": fits["etas"],
    "auto": fits["auto"],
}
pd.DataFrame(rates).dropna().rename(index=title).rename_axis(None).map("{:.2f}".format)

# %% [markdown]
# In Chile the estimators differ by more than any change between periods that one of them finds. The events can hardly
# decide, because a steady background and the slow, distant offspring of many parents look alike.
#
# - **A catalog can say where the background is high.** The maps have the right broad pattern when [the truth is
#   known](07_simulation_study.ipynb), though their edges are blurred.
# - **It can't say how much there is**, to better than the spread along a row above. The paper's estimator runs low on
#   simulations, and [bands](12_checking.ipynb) show chance, not that bias.
# - **It can show only a large change.** There is no sound evidence that Maule changed [Chile's](09_chile.ipynb)
#   background. [Japan's](10_japan.ipynb) rise after Tōhoku is there under every estimator.
# - **It can't say why.** That rise may be the long tail of the sequence, or a change in the network, as well as a change
#   in the Earth.
#
# `flexetas reproduce --only ablation --only beyond` rewrites this chapter's tables.
#
# ## Further reading
#
# {cite:t}`kwon` give their own reading of these years, and {cite:t}`reinhart2018` reviews the wider field.
