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
# # Beyond the paper
#
# The paper's recipe asks a good deal of its user. The bandwidths are set by hand, in degrees and days that suit a
# subduction zone. The axis ratio is judged by the forecast year itself. And the forecasts rank cells without saying how
# many earthquakes to expect. Can a model take all of these decisions from its training data, and forecast better for it?
#
# This chapter builds that model, `auto`, which is the package's default. Then it enters `auto` in a contest with the
# paper's models and parametric ETAS, and shows where it loses as well as where it wins. The
# [scorecard](#beyond-scorecard) is near the end.

# %% tags=["parameters"]
study = "chile-a"  # the study that is fitted here: one of the paper's five
days = 7  # the length of the simulated continuations
runs = 2000  # and their number
seed = 0

# %% tags=["hide-input"]
from flexetas.studies.parameters import check_parameters, print_caveats

check_parameters(globals())
print_caveats()

import tempfile
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import flexetas as fx
from flexetas import plots
from flexetas.studies.reproduce import san_jacinto, targets
from flexetas.studies.reproduce.beyond import CONFIRMING, PAPERS
from flexetas.studies.reproduce.tables import read_results

plots.use_style()
# The chapters on Chile and Japan discuss these catalogs' completeness and mixed magnitudes.
warnings.filterwarnings("ignore", ".*(completeness|types are mixed)", fx.FlexetasWarning)
pd.set_option("display.max_colwidth", None)
STUDIES = [*PAPERS, *CONFIRMING]


def with_interval(table, value, low, high, digits):
    """Three columns as text: +0.12 (+0.05, +0.19)."""
    style = "{:+.#f} ({:+.#f},\N{NO-BREAK SPACE}{:+.#f})".replace("#", str(digits))
    return table[[value, low, high]].apply(lambda row: style.format(*row), axis=1)


def text_table(columns):
    return pd.DataFrame(columns).rename_axis(None)


# %% [markdown]
# ## Where the recipe is weak
#
# We fit one study twice: with the paper's best model for it, and with `auto`. Left to itself, `fx.fit(catalog)` would
# first choose `auto`'s *ingredients*. To save a few seconds we pass those that it chose when the book's tables were made.

# %%
setup = fx.studies.get_study(study)
catalog = setup.catalog()
choices = read_results("beyond_choices").table
kept = list(choices.query("study == @study and kept")["ingredient"])

model = setup.fit("auto", catalog, ingredients=kept)
best = fx.studies.published_studies().loc[study, "published_best_model"]
papers = setup.fit(best, catalog)
print(f"Ingredients: {', '.join(kept) or 'none'}")

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The same events under auto and under the paper's best model: triggering by lag and by distance, and productivity by magnitude.", "name": "fig-auto-parts"}, "image": {"alt": "Three panels of two curves. The paper's lag density is flat below a few hours while auto's keeps rising. The paper's productivity is ragged and auto's is smooth."}}
figure, axes = plt.subplots(1, 3, figsize=(7.6, 2.9))
for each in (model, papers):
    plots.lag_curve(each, ax=axes[0])
    plots.distance_curve(each, ax=axes[1])
    plots.productivity_curve(each, ax=axes[2])
for ax in axes[1:]:
    ax.get_legend().remove()
plt.show()
for each in (model, papers):
    g = each.triggering
    print(f"{each.name}: {g.mass[:, g.lags < 1 / 24].sum():.0%} of offspring come within an hour")

# %% [markdown]
# {numref}`fig-auto-parts` shows the first of several faults. The paper smooths $g$ in $\log(\Delta t + 1)$, which is nearly
# linear below one day. So the first minutes and hours, when aftershocks are densest, are blurred into one plateau.
#
# | The paper's recipe | `auto` |
# |---|---|
# | blurs $g$ below a day and a degree | builds $g$ from scales that run from seconds to months |
# | treats offspring after the period or outside the region as never born | counts only what could have been seen |
# | holds $\kappa$ flat beyond the largest training event | continues $\ln \kappa$ in a straight line |
# | takes $\alpha$ as a ratio, however few the events | shrinks $\alpha$ toward 1 |
# | lets each event support its own $\mu$, and leaves $\mu \approx 0$ in quiet places | judges $\mu$ on other years' events, over a uniform floor |
# | sets bandwidths, $\eta$ and the variant by hand | chooses by held-out likelihood |
#
# ## The three parts
#
# The intensity is still {eq}`eq-varying`, and the E step is still {eq}`eq-e-step`. Only the M step changes. For both $g$ and $\kappa$ it
# is a small Poisson regression. The E step gives counts $n_k$. The model expects $m_k = E_k \exp(\mathbf x_k^\top \boldsymbol\beta)$ of them,
# where the *exposure* $E_k$ includes only what falls inside the region and the period. We take Newton steps on
#
# $$
# \sum_k \left( n_k \ln m_k - m_k \right) - \tfrac12 (\boldsymbol\beta - \boldsymbol\beta_0)^\top P\, (\boldsymbol\beta - \boldsymbol\beta_0).
# $$ (eq-penalised)
#
# The penalty $P$ charges for *bending*: for the second differences of $\boldsymbol\beta$. Straight lines are all but free, and the
# coordinates are chosen so that straight lines are the laws of parametric ETAS. With few events `auto` is close to ETAS.
# With many, it bends wherever they insist.
#
# ### Triggering: a mixture of scales
#
# $$
# g(\Delta s, \Delta t) = \sum_{a=1}^{12} \sum_{b=1}^{20} \pi_{ab}\;
# \frac{e^{-\Delta s^2 / 2 \sigma_a^2}}{2 \pi \sigma_a^2} \; \frac{\Delta t\, e^{-\Delta t / \tau_b}}{\tau_b^2},
# $$ (eq-mixture)
#
# with $\ln \pi_{ab} = u_a + v_b + w_{ab}$.
# The widths $\sigma_a$ grow geometrically from 1/8000 to 1/4 of the region's diameter, and the times $\tau_b$ from a few seconds
# to a sixth of the training period. (The shortest time has a plain exponential, so that $g$ is positive at lag 0.) No scale is
# tied to degrees, so one rule serves a subduction zone and a single fault. The count $n_{ab}$ is the share of $\sum p_{ij}$ that
# falls to each component. The surface $w_{ab}$ is the [interaction](06_interaction.ipynb), and without it $g$ is separable.
#
# Why are straight lines power laws? Give the scale $\tau_b$ the weight $\tau_b^{1-p}$, so that $v_b$ is linear in $b$:

# %%
p, scales = 1.2, np.geomspace(3e-5, 300, 20)
lags = np.geomspace(1e-3, 10, 100)[:, None]
components = lags * np.exp(-lags / scales) / scales**2
mixture = components @ scales ** (1 - p)

slope = np.polyfit(np.log(lags[:, 0]), np.log(mixture), 1)[0]
print(f"The mixture decays as lag^{slope:.2f}")

# %% [markdown]
# That is Omori's law. Exercise 1 shows why.
#
# ### Productivity: a line that may bend, and a ratio that is shrunk
#
# $\ln \kappa$ is a broken line with a knot every half magnitude. In {eq}`eq-penalised` each event $j$ is one term: its count is its
# offspring $n_j$, and its exposure is $\alpha_j$ times the visible share of its $g$. Past the last knot the line goes on straight, so a
# shock larger than any in training gets more aftershocks than any in training.
#
# For $\alpha$, let $e_j$ be the visible offspring that $j$ would have with $\alpha = 1$, and $K_j$ a Gaussian of height 1 around it. Then
#
# $$
# \alpha(x, y) = \frac{c + \sum_j \omega_j\, n_j K_j(x, y)}{c + \sum_j \omega_j\, e_j K_j(x, y)},
# \qquad \omega_j = \frac{1}{1 + e_j / 5}, \quad c = 5.
# $$ (eq-shrunk)
#
# This is the paper's {eq}`eq-alpha` with two changes. The constant $c$ adds five imagined offspring that came just as expected, so
# $\alpha \to 1$ where events are few. And the weights $\omega_j$ stop one great sequence from speaking for its whole neighbourhood.
#
# ### Background: judged on other years
#
# Let $f_1, \dots, f_5$ be kernel densities of the background events. Their bandwidths are 1/8, 1/4, 1/2, 1 and 2 times the distance
# from each event to the twelfth nearest background event. Let $f_6$ be uniform. Then
#
# $$
# \mu(x, y) = \sum_{l=1}^{6} r_l\, f_l(x, y), \qquad
# r_l \leftarrow \frac1T \left( \frac12 + \sum_i p_{ii}\, \frac{r_l f_l^{-i}(x_i, y_i)}{\sum_k r_k f_k^{-i}(x_i, y_i)} \right).
# $$ (eq-blend)
#
# The update shares each event's $p_{ii}$ among the layers. With ordinary densities the narrowest layer would take it all, since
# each event sits on the peak of its own kernel. So the training period is cut into three blocks, and $f_l^{-i}$ is made from the two
# blocks that do *not* hold event $i$. Neither an event nor its cluster can then vouch for itself, and a narrow layer earns weight
# only if the same spots are active again in other years.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The background rate under the paper's best model and under auto, on one colour scale.", "name": "fig-auto-background"}, "image": {"alt": "Two maps of the background rate. The paper's is a broad smooth band along the coast. Auto's is higher, with sharper spots."}}
figure, axes = plots.map_panels(setup.region, 2)
for ax, each in zip(axes, (papers, model), strict=True):
    plots.background_map(each, ax=ax).set_title(each.name)
plots.share_scale(axes)
plt.show()
for each in (papers, model):
    print(f"{each.name}: {each.background_per_day:.2f} background events a day")

# %% [markdown]
# ## Choosing the ingredients
#
# The *plain* model has a separable, round $g$ and $\alpha = 1$. Eight ingredients may be added to it, and they are tried in this order.
#
# | Ingredient | What it adds |
# |---|---|
# | `magnitude-scaling` | Distances grow exponentially with the parent's magnitude. |
# | `missed-events` | The time just after each of the six largest shocks, when small events go unrecorded, is not fitted. It lasts $10^{(M - M_0 - 4.5)/0.75}$ days for the threshold $M_0$ {cite:p}`helmstetter2006`. |
# | `broad-alpha`, `fine-alpha` | Equation {eq}`eq-shrunk`, with a bandwidth of 1/15 or 1/45 of the region's diameter. |
# | `depth` | Productivity has a factor that depends on the parent's depth. |
# | `interaction` | The surface $w_{ab}$ in {eq}`eq-mixture`. |
# | `ellipse`, `local-ellipses` | One $\eta$ and $\theta$, or a field of them, estimated from the events. No plate boundary is needed. |
#
# Each candidate is fitted to the first half of the training period and scored on the third quarter. Then it is fitted to
# three quarters and scored on the last. It is kept if its log-likelihood on those held-out events beats the best model so far by
# more than 2.5 (Exercise 2 explains the margin). Of two names in one row, at most one is kept. The winner is fitted again to the
# whole period, and `model.estimates` reports each trial.
#
# Does the rule find the truth? We simulate catalogs that are plain, or that have one feature planted: an $\alpha$ three times as
# high in the east as in the west, an ellipse with $\eta = 3$, or late offspring that fall three times as far away as early ones.

# %% tags=["hide-input"]
by_truth = read_results("structure").table.groupby("truth", sort=False)
text_table(
    {
        "Catalogs": by_truth.size(),
        "Mean events": by_truth["events"].mean().round().astype(int),
        "Right choice": by_truth["right"].sum(),
        "With a needless ingredient": by_truth["needless"].agg(np.count_nonzero),
    }
)

# %% [markdown]
# These are strong features, and weaker ones would be found less often. On real catalogs the rule gives the held-out gains
# below. A tick marks what was kept in the end, and a blank what could not be tried. A large gain without a tick
# was overtaken by its rival in the next column.

# %% tags=["hide-input"]
tried = pd.concat([choices, read_results("san_jacinto_choices").table.assign(study="san-jacinto")])
tried["text"] = tried["gain"].map("{:+z.1f}".format, na_action="ignore").fillna("")
tried["text"] += np.where(tried["kept"], "✓", "")
tried = tried.pivot(index="study", columns="ingredient", values="text")
tried = tried.loc[[*STUDIES, "san-jacinto"], choices["ingredient"].unique()]
short = {"magnitude-scaling": "scaling", "interaction": "inter-action", "local-ellipses": "local"}
tried.rename(columns=short).rename_axis(index=None, columns=None)

# %% [markdown]
# Some form of $\alpha$ is kept everywhere but in Tonga. Missed events matter in the three periods that open on a great
# earthquake, and in San Jacinto. Depth, which the paper leaves open, is kept in most regions, and the interaction only once. Here is
# what the final fits made of the ellipses:

# %% tags=["hide-input"]
ellipses = choices[choices["kept"] & choices["ingredient"].str.contains("ellipse")]
text_table({"Ellipse": ellipses.set_index("study")["found"]})

# %% [markdown]
# In Chile they point roughly east, *across* the trench, where the paper's point along it. [Chapter
# 5](05_anisotropy.ipynb) found that the likelihood is decided by close pairs. At that range an ellipse may describe the
# errors of location and not the faults. We have not tested that.
#
# ## The contest
#
# Each model is fitted to a study's training period and frozen. It then forecasts the expected count in every 0.1° cell on every
# day of the forecast period, that day's own cascades included (`kind="expected"`). We score by the
# [partial AUC and the Poisson log-likelihood](08_scoring.ipynb). Three more studies, which the paper never saw, serve to confirm
# the result. Each forecasts two years: `chile-d` from September 2022, `japan-c` from March 2021 and `tonga` from January 2020.
#
# :::{admonition} What had been seen, and when
# :class: note
#
# The first leads toward `auto` came from a prototype that was tuned with the paper's forecast years in view. So those years are
# not a clean test of the ideas. The rule itself was developed only on simulations and on splits of the training periods of the five
# studies and of San Jacinto. Three ideas were tried there and dropped for no gain: background kernels stretched along the trend of
# the epicentres, background layers of fixed width or made from triggered events, and longer lag scales.
#
# The confirming windows were fixed and the rule was frozen before any scoring.
# **Each forecast period was scored once with the frozen rule**, and
# nothing in the rule was changed afterwards. The ablation below scores nine fixed sets of ingredients on the paper's five years, and
# this page repeats one entry as a check.
# :::

# %%
forecast = model.forecast(catalog, setup.forecast_start, setup.forecast_end)
live = fx.score(forecast, catalog)

auto, etas, family = (table.loc[STUDIES] for table in targets.opponents().values())
read_results("beyond").check(
    f"Log-likelihood per event of auto in {study}",
    live.log_likelihood_per_event,
    auto.loc[study, "log_likelihood_per_event"],
    data={study: catalog},
    tolerance=0.002,
    other_data_tolerance=0.1,
)

# %% [markdown]
# The paper's family is given the benefit of hindsight: we take the member with the best likelihood *in the forecast period*. It is
# found among the study's published best and the three variants whose start-of-day forecasts had the best likelihood in the
# [reproduction](09_chile.ipynb). In the confirming studies it is the best of CS-1:1, VS-1:1, VN-1:1 and VN-2:1.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Auto's scores less those of its opponents, with 95% intervals. Points to the right of zero favour auto. The confirming studies are below the dashed line.", "name": "fig-auto-contest"}, "image": {"alt": "Two panels of points with error bars, one row for each of eight studies: the gain in log-likelihood per event and the difference in partial AUC, against ETAS and against the paper's family."}}
figure, axes = plt.subplots(1, 2, figsize=(7.2, 3.8), sharey=True)
measures = ("gain_per_event", "gain_low", "gain_high"), ("auc_difference", "auc_low", "auc_high")
opponents = (etas, "against etas", -0.15, "o"), (family, "against the paper's family", 0.15, "s")
for ax, columns in zip(axes, measures, strict=True):
    for table, label, shift, marker in opponents:
        value, low, high = table[list(columns)].to_numpy().T
        rows = np.arange(len(STUDIES)) + shift
        ax.errorbar(
            value, rows, xerr=[value - low, high - value], fmt=marker, ms=4, lw=1.2, label=label
        )
    ax.axvline(0, color="grey", lw=0.7)
    ax.axhline(len(PAPERS) - 0.5, color="grey", lw=0.7, ls="--")
axes[0].set(xlabel="Gain in log-likelihood per event", ylim=(len(STUDIES) - 0.5, -0.5))
axes[0].set_yticks(range(len(STUDIES)), STUDIES)
axes[1].set(xlabel="Difference in partial AUC")
figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
plt.show()

# %% tags=["hide-input"]
text_table(
    {
        "Log-lik. of auto": auto["log_likelihood_per_event"].map("{:.3f}".format),
        "Gain over etas": with_interval(etas, *measures[0], 3),
        "Family's best": family["model"],
        "Gain over it": with_interval(family, *measures[0], 3),
    }
)

# %% [markdown]
# In the periods that open on a great earthquake (Chile B, Chile C and Japan B), {numref}`fig-auto-contest` has `auto` clearly
# ahead of both opponents. **It loses to both in Chile A, and to the paper's family in Japan A.** Of the paper's studies those two have the fewest training events,
# and the intervals of the losses include zero. In the three confirming studies it is ahead of both
# opponents, though in Tonga its lead over `etas` is within chance.
#
# Parametric ETAS is the harder opponent in most studies. Ours has a kernel background, distances that scale with
# magnitude, and proper integrals, so it already mends much of the list above. The intervals treat events as
# independent, and are too narrow where one sequence dominates a year.
#
# The published partial AUCs are of start-of-day forecasts, so the next table scores `auto` in that way too.

# %% tags=["hide-input"]
published = fx.studies.published_scores().groupby("study")["published_partial_auc"].max()
areas = {
    "auto": auto["partial_auc"],
    "auto, start of day": auto["start_of_day_auc"],
    "Best published": published,
    "etas": etas["partial_auc"],
    "Family's best": family["partial_auc"],
}
text_table(areas).loc[STUDIES].map("{:.4f}".format, na_action="ignore").fillna("")

# %% [markdown]
# `auto` is above the best published value in all five studies, by either kind of forecast, though in Chile A only by a
# hair. But `etas` is above it in four, and ranks Japan B's cells slightly better than `auto` does. Much of the gain over the paper is therefore not
# owed to flexibility.
#
# ## What each ingredient adds
#
# Now we overrule the selection. We add each ingredient alone to the plain model, and score the forecast year. The first row
# of the table shows how far the plain model gets with no ingredient at all.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The gain in log-likelihood per event from adding one ingredient to the plain model, in the forecast years, with 95% intervals. Filled points are those that the rule had kept.", "name": "fig-ablation"}, "image": {"alt": "Five panels, one for each study, of eight points with error bars. Most lie close to zero."}}
ablation = read_results("ablation").table
added = ablation.merge(choices[["study", "ingredient", "kept"]])
figure, axes = plt.subplots(1, len(PAPERS), figsize=(7.6, 3), sharex=True, sharey=True)
for ax, (name, table) in zip(axes, added.groupby("study"), strict=True):
    ax.axvline(0, color="grey", lw=0.7)
    ax.hlines(table["ingredient"], table["gain_low"], table["gain_high"], lw=1.2)
    faces = np.where(table["kept"], plots.COLOURS[0], "white")
    ax.scatter(
        table["gain_per_event"], table["ingredient"], 22, faces, ec=plots.COLOURS[0], zorder=3
    )
    ax.set_title(name)
axes[0].invert_yaxis()
axes[2].set_xlabel("Gain in log-likelihood per event")
plt.show()

# %% tags=["hide-input"]
plain = ablation.query("ingredient == 'none'").set_index("study")["log_likelihood_per_event"]
gains = pd.concat(
    [
        pd.DataFrame(
            {"plain, over the family's best": plain - family["log_likelihood_per_event"]}
        ).T,
        added.pivot(index="ingredient", columns="study", values="gain_per_event").loc[
            added["ingredient"].unique()
        ],
        pd.DataFrame({"auto's choice, over plain": auto["log_likelihood_per_event"] - plain}).T,
    ]
)[list(PAPERS)]
gains.assign(mean=gains.mean(axis=1)).map("{:+z.3f}".format).rename_axis(columns=None)

# %% [markdown]
# Most of the gain over the paper's family is already in the plain model. Of the ingredients in {numref}`fig-ablation`,
# depth and missed events add the most on average, followed by magnitude scaling. The interaction and the ellipses add
# next to nothing on a grid of 0.1°. And $\alpha$, the paper's chief idea, cuts both ways: it helps in Japan A and hurts
# in Chile A.
#
# That explains both losses. In Chile A the rule kept $\alpha$ on slim evidence, and the plain model would have beaten
# both opponents. In Japan A it passed over depth, which would have won the year. Half of a training period is a small
# sample, and the rule can choose wrongly. We have left it as it is, because a rule mended on these years could no
# longer be tested on them.
#
# ## Another scale: San Jacinto
#
# The EarthquakeNPP benchmark {cite:p}`stockman2026` sets ETAS against neural point processes. One of its catalogs covers a single
# square degree of southern California, down to magnitude 1. Models are fitted to 2009–2015 and scored on 2016 and 2017, by the
# log-likelihood per event in a temporal and a spatial part. These are its published scores, the neural one being the best in each
# column:

# %% tags=["hide-input"]
pd.DataFrame(san_jacinto.PUBLISHED, ["Temporal (published)", "Spatial (published)"]).T

# %% [markdown]
# We run `auto` on it with the same rule as in Chile. The benchmark rounds magnitudes to 0.1, and integrates $g$ over the whole
# plane, as if no offspring could leave the region. We score in that way first, and then with the integral over the region, which is
# how `auto` is fitted. Gains are over the benchmark's ETAS, which we evaluate from its published parameters.

# %% tags=["hide-input"]
benchmark = read_results("san_jacinto").table.set_index(["integral", "model"])
columns = {}
for part in ("temporal", "spatial"):
    gain = with_interval(benchmark, f"{part}_gain", f"{part}_low", f"{part}_high", 3)
    columns[part.capitalize()] = benchmark[part].map("{:.4f}".format)
    columns[f"Gain, {part}"] = gain.where(benchmark[f"{part}_gain"] != 0, "")
pd.DataFrame(columns).rename_axis([None, None])

# %% [markdown]
# In space `auto` is well ahead of ETAS, and far ahead of the neural models. Part of that lead is cheap: the benchmark's
# ETAS has a uniform background, in a region whose events lie along a few faults. In time `auto` is just above the
# published score, by less than chance could give. Our own `etas-uniform` is a little worse than the published fit in
# time, and better in space.
#
# ## Forecasts that can be used
#
# An expected count does not answer the question that people ask after an earthquake: *what is the chance of another large one this
# week?* Counts of clustered events are far from Poisson, so we simulate. A *continuation* starts from the real catalog, and draws
# background events, aftershocks of past events, and their aftershocks in turn. Here we start an hour after the largest event of the
# forecast year.

# %%
year = catalog.between(setup.forecast_start, setup.forecast_end)
start = year.time[year.magnitude.argmax()] + np.timedelta64(1, "h")
end = start + np.timedelta64(days, "D")
futures = fx.continuations(model, catalog, start, end, runs=runs, seed=seed)

print(f"After the M {year.magnitude.max():.1f} of {str(start)[:10]}, in {days} days:")
for magnitude in (5, 6):
    print(f"  chance of M ≥ {magnitude}: {futures.probability(magnitude):.1f}")
seen = catalog.between(start, end)
print(f"{len(seen)} events came, the largest of M {seen.magnitude.max(initial=0):.1f}.")

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Simulated continuations after the forecast year's largest event, and what happened.", "name": "fig-auto-fan"}, "image": {"alt": "A widening fan of simulated cumulative counts over a week, with the observed count as a staircase far above it."}}
plots.continuation_fan(futures, catalog)
plt.show()

# %% [markdown]
# The week in {numref}`fig-auto-fan` was a bad miss. A second shock almost as large as the first soon followed, and the count
# left the fan at once. The fan shows chance alone: it takes the model as known, and every sequence as typical of its place.
# The chances of large events also
# rest on the law of magnitudes, which `max_magnitude` ends. This is research software, and not a warning system.
#
# ### Calibration
#
# One week proves little, so we simulate every day of every forecast period. A calibrated model's 95% quantile is passed on at most
# 5% of days, and its daily forecasts add up to about the count that came.

# %% tags=["hide-input"]
checks = read_results("beyond_checks").table.set_index(["model", "study"])
ours, theirs = checks.loc["auto"], checks.loc["etas"]
text_table(
    {
        "Events": auto["events"],
        "Sum, auto": auto["expected_events"].map("{:.0f}".format),
        "Its 95% range": ours.apply("{0.sum_low:.0f} to {0.sum_high:.0f}".format, axis=1),
        "Sum, etas": etas["expected_events"].map("{:.0f}".format),
        "Days above, auto": ours["share_of_days_above"].map("{:.1%}".format),
        "Days above, etas": theirs["share_of_days_above"].map("{:.1%}".format),
    }
)

# %% [markdown]
# The daily quantiles hold up, though Japan A passes its own a little too often.
# The sums do less well: in all three Japanese studies the count falls
# outside the simulated range. Japan A's year had far more events than either model expected, and Japan B's had fewer.
# Every model here has a $\mu$ that is constant in time, so none can follow a catalog whose rate drifts, whether because
# the Earth or the network has changed. On the splits of the training periods, too, every model forecast too many events
# where the rate was drifting down.
#
# ### CSEP's tests
#
# The Collaboratory for the Study of Earthquake Predictability has standard tests, which pyCSEP implements {cite:p}`savran2022`. It
# reads forecasts as grids or as sets of catalogs, and the package writes both. Here it loads our continuations, and runs its number
# test on the week above.

# %%
import csep
from csep.core.catalog_evaluations import number_test

week = model.forecast(catalog, start, end, horizon=days, cell_size=0.5)

with tempfile.TemporaryDirectory() as folder:
    grid_file, catalogs_file = Path(folder, "grid.dat"), Path(folder, "catalogs.csv")
    fx.save_csep_grid(week, model, grid_file)
    fx.save_csep_catalogs(futures, catalogs_file)

    grid = csep.load_gridded_forecast(str(grid_file))
    catalogs = csep.load_catalog_forecast(str(catalogs_file), region=grid.region)
    observed = fx.to_pycsep(seen, grid)
    tails = number_test(catalogs, observed, verbose=False).quantile

print(f"The grid expects {grid.event_count:.0f} events; {len(seen)} came.")
print("Number test:", "rejected" if min(tails) < 0.025 else "passed")

# %% [markdown]
# That was one forecast, issued before its period, which is what the tests are made for. A year of *daily* forecasts needs more care.
#
# - The **number test** compares the count with a Poisson law around the summed forecasts. The sum is a fair mean, but cascades
#   within a day make the real spread wider than Poisson. The simulated range in the last table allows for that.
# - The **spatial test** asks whether the events are as likely under the forecast's map as events drawn from that map. The *summed* map
#   has seen the answers, because each event raised the next days' forecasts around itself. So we also test each day that had an
#   event against its own map.
# - The **paired T test** gives the gain per event of one forecast over another. On summed maps it has the same flaw. With cell-days
#   as its bins it is sound, and it is then the gain over `etas` that we have already seen.

# %% tags=["hide-input"]
number = 2 * ours[["number_at_least", "number_at_most"]].min(axis=1)
text_table(
    {
        "Number, p": number.clip(upper=1).map(lambda p: f"{p:.3f}" if p >= 1e-3 else "< 0.001"),
        "Spatial, summed": ours["spatial_summed"].map("{:.2f}".format),
        "Days failed, auto": ours["spatial_share_rejected"].map("{:.0%}".format),
        "Days failed, etas": theirs["spatial_share_rejected"].map("{:.0%}".format),
        "T, summed": with_interval(theirs, "t_summed", "t_low", "t_high", 2),
    }
)

# %% [markdown]
# The first two columns are for `auto`, and the last is its gain over `etas`.
# At the 5% level, the two-sided number test rejects it in the three Japanese
# studies and, narrowly, in Chile D. The summed maps pass the spatial test with quantiles near 1, which is too good, and
# shows the leak. Day by day the test fails about as often as the 5% that chance allows, and most often in Chile C. The
# T test on summed maps even has the wrong sign in Chile B and C. It rewards a model for piling its rate where events
# have *already* happened (Exercise 3).
#
# (beyond-scorecard)=
# ## The scorecard
#
# These targets were set before `auto` was built. "Each" means each of the paper's five studies, and a *pass* is the
# [benchmark's unit of time](performance.ipynb).

# %% tags=["hide-input"]
scorecard = targets.target_table()
scorecard["met"] = scorecard["met"].map({True: "met", False: "MISSED"})
scorecard.set_index("measure").rename_axis(None).set_axis(["Target", "Measured", ""], axis=1)

# %% [markdown]
# So a model can tune itself, from magnitude 1 on one fault to magnitude 9 on a trench, and rank cells better than the
# best of the paper's hand-picked variants. Its lead over a well-fitted ETAS is real in most studies, but less than half
# of what was hoped for. The plainest weakness that remains is one that all these models share: a background that cannot
# change with time.
#
# `flexetas reproduce --only PART` rewrites the tables behind this chapter. Its parts are `structure`, `beyond`, `ablation` and
# `san_jacinto`.
#
# ## Exercises
#
# :::{admonition} Exercise 1
# :class: exercise
#
# Show that the lag densities in {eq}`eq-mixture`, with weights $\tau_b^{1-p}$ on geometrically spaced $\tau_b$, add up to about a constant
# times $\Delta t^{-p}$. Where does that fail?
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
#
# Geometric spacing turns the sum into an integral over $d\tau / \tau$. With $z = \Delta t / \tau$,
#
# $$
# \int_0^\infty \tau^{1-p}\, \frac{\Delta t\, e^{-\Delta t / \tau}}{\tau^2}\, \frac{d\tau}{\tau}
# = \Delta t^{-p} \int_0^\infty z^{p} e^{-z}\, dz = \Gamma(p + 1)\, \Delta t^{-p}.
# $$
#
# It fails outside the range of the scales. Below the shortest the density stops rising, like Omori's $c$. Above the longest it
# dies away exponentially, like a taper.
# :::
#
# :::{admonition} Exercise 2
# :class: exercise
#
# Suppose that the simpler of two fitted models is exactly true. Show that the other beats it by more than 2.5 in held-out
# log-likelihood with a probability of at most $e^{-2.5} \approx 0.08$. Why may the rule still keep useless ingredients on real data?
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
#
# Both models were fixed before the held-out events, so their likelihood ratio $R = L_1 / L_0$ has the mean
# $\int (L_1 / L_0)\, L_0 = 1$ under the true one. By Markov's inequality $P(R > e^{2.5}) \le e^{-2.5}$. On real data neither model is
# true. One unusual sequence can give an ingredient a large gain that will not come again, and eight ingredients have eight tries.
# :::
#
# :::{admonition} Exercise 3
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
