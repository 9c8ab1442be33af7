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
# # A study, from catalog to scores

# %% [markdown] tags=["remove-in-report"]
# This page is the notebook that `flexetas study` runs, shown here on a simulated catalog. To
# [run it](../book/running.md) on something else, change the parameters below, in Jupyter or from the
# command line. Given `out`, it writes this page there as `report.html`, without the code.
#
# ```text
# flexetas study chile-a --model VN-2:1 --model CS-1:1
# papermill notebooks/study.ipynb chile.ipynb -p study chile-a -p out chile
# ```
#
# papermill's `-p` reads `007` as the number 7, and its `-r` keeps text as it is typed.

# %% tags=["parameters"]
study = "synthetic"  # a name from fx.studies.STUDY_NAMES, unless catalog_file is given
models = None  # names and saved models' files, in a list, by label or joined by commas
baseline = None  # the label that the others are tested against; None: CS-1:1, or else the last

# Your own study. With a named study, any of these replaces its setting.
catalog_file = None
read_options = None  # a dictionary of options for fx.read_catalog
region = None  # "WEST,EAST,SOUTH,NORTH", a list of vertices, or a GeoJSON file
train_start = None
train_end = None
forecast_start = None  # None: when training ends
forecast_end = None
min_magnitude = None
max_depth = None  # km
theta = None  # degrees counterclockwise from east, "principal-axis" or "regression"

completeness = None  # a column of limits, a file of times and limits, or "auto"
kind = None  # None: "start-of-day" if all the models are the paper's, or else "expected"
cell_size = None  # degrees; None: 0.1, or less in a small region
seed = 0  # of the simulated catalog and the diagnostics
scheduler = "serial"  # where the fits run: "serial", "local" or a Dask scheduler's address
out = None  # a folder for the report, the models and the scores; None: save nothing

# %% tags=["hide-input"]
import flexetas as fx

fx.studies.check_parameters(globals())
fx.studies.print_caveats()
recording = None if out is None else fx.studies.Recording("study")

import warnings

import matplotlib.pyplot as plt
import numpy as np
from IPython.display import display

from flexetas import plots

plots.use_style()
setup = fx.studies.study_from(
    study,
    catalog_file=catalog_file,
    read_options=read_options,
    region=region,
    train_start=train_start,
    train_end=train_end,
    forecast_start=forecast_start,
    forecast_end=forecast_end,
    min_magnitude=min_magnitude,
    max_depth=max_depth,
    theta=theta,
    seed=seed,
)

# Caveats wait until the answer has been given.
with warnings.catch_warnings(record=True) as caveats:
    catalog = setup.catalog()
    training = catalog.between(setup.train_start, setup.train_end)
    later = catalog.between(setup.forecast_start, setup.forecast_end)
    if not len(training) or not len(later):
        raise fx.InputError(
            f"The selection has {len(training)} events to train on and {len(later)} to forecast, and "
            "needs some of each. Check the region, the periods and the thresholds against the catalog."
        )
    contest = fx.studies.run_contest(
        setup,
        catalog,
        models,
        baseline=baseline,
        kind=kind,
        cell_size=cell_size,
        seed=seed,
        scheduler=scheduler,
        completeness=completeness,
    )
    ranked = list(contest.table["partial_auc"].sort_values(ascending=False, kind="stable").index)
    best = contest.models[ranked[0]]
    checks = fx.diagnose(best, catalog, setup.forecast_start, setup.forecast_end, seed=seed)
findings = contest.findings(checks)
display(findings)
for caveat in caveats:
    warnings.warn(caveat.message, stacklevel=1)

# %% [markdown]
# ## The study
#
# A study asks which of several models would have forecast a region's earthquakes best. Each model
# is fitted to a training period. It then forecasts every day of a later period from the events
# before that day, and is scored against what happened on the days that the catalog covers.

# %% tags=["hide-input"]
display(setup)
if setup.geography:
    print(catalog.account)
print(f"Events to train on: {len(training):,}, up to M {training.magnitude.max():.1f}.")
print(f"Events to forecast: {len(later):,}, up to M {later.magnitude.max():.1f}.")

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The training events, and their smoothed rate with the largest one starred. On real maps, teal lines are plate boundaries, solid where one plate sinks under another.", "name": "fig-study-catalog"}, "image": {"alt": "Two maps of the region: epicentres as circles sized by magnitude, and the smoothed rate of events in colour."}}
figure, (left, right) = plots.map_panels(setup.region, 2, geography=setup.geography)
plots.catalog_map(training, ax=left).set_title("Training events")
plots.event_rate_map(training, ax=right).set_title("Smoothed rate")
plots.mark_events(training[np.arange(len(training)) == training.magnitude.argmax()], ax=right)
plt.show()

# %% [markdown]
# Aftershock sequences show below as vertical stripes. Where the magnitude of completeness rises above
# the threshold, the catalog misses some events. `auto` and `etas` allow for that. The paper's models
# do not, so the rates that they fit there are too low.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Latitude and magnitude against time. The forecast period is shaded.", "name": "fig-study-time"}, "image": {"alt": "Two scatter plots against time: the latitudes of events, and their magnitudes with a line for the magnitude of completeness."}}
figure, axes = plt.subplots(2, 1, figsize=(7.2, 4.6), sharex=True, height_ratios=(3, 2))
plots.latitude_time(catalog, ax=axes[0]).set_xlabel("")
plots.completeness_history(catalog, ax=axes[1])
for ax in axes:
    ax.axvspan(setup.forecast_start, setup.forecast_end, color=plots.COLOURS[5], alpha=0.15, lw=0)
plt.show()

# %% [markdown]
# ## The fitted models
#
# All the models write the rate of earthquakes at a place and a time $t$ as
#
# $$
# \lambda = \mu + \sum_{t_j < t} \alpha_j\, \kappa(m_j)\, g_j,
# $$
#
# where $\mu$ is the background rate, $\alpha_j \kappa(m_j)$ is the number of events that event $j$ is
# expected to trigger directly, and $g_j$ spreads those offspring over space and time.
#
# In a name such as `VN-2:1`, the first letter says whether $\alpha$ **V**aries over space or is
# **C**onstant, the second whether $g$ is **N**on-separable or **S**eparable in space and time, and
# the ratio is that of the axes of the ellipse in which offspring fall. `etas` and `etas-uniform`
# are parametric, `histogram` estimates by bins, and `auto` chooses its own form from the training
# events. The branching ratio is the mean number of direct offspring of an event: below 1, every
# sequence dies out.

# %% tags=["hide-input"]
display(contest)
if any(model.axis_ratio != 1 and "theta" in model.settings for model in contest.models.values()):
    angle, whence = fx.ellipse_direction(training, setup.theta)
    print(f"The study's θ of {angle:.1f}° is {whence}.")

# %% tags=["hide-input"] mystnb={"figure": {"caption": "What changed during training besides triggering. The background counts the events that the catalog sees as training ends.", "name": "fig-study-changes"}, "image": {"alt": "The observed rate of events against time, with the background as a line through it, and below them the share of events detected."}}
if findings.changes and not findings.changes.are_flat:
    witness = findings.changes.witness
    _, ax = plt.subplots(figsize=(7.2, 4))
    found_by = ranked[0] if witness is best else "a separate fit of etas"
    print(f"The background or the detection was not steady, as {found_by} finds.")
    plots.rate_history(witness, ax=ax)
    plt.show()

# %% [markdown]
# ## The scores
#
# A cell-day is *active* if it holds an event. Raising an alarm wherever the forecast passes some
# level catches a share of the active cell-days (the sensitivity) and spares a share of the quiet
# ones (the specificity). The **partial AUC** is the area under that curve for specificities from
# 0.5 to 1: it is 0.125 by chance and 0.5 at best. A lead over the baseline is more than chance if
# its 95% interval lies above zero, that is, if its one-sided p-value is under 0.025. Both come from
# leaving out one block of time after another, so that a sequence of aftershocks counts once.
#
# The AUC judges only how the cells are ranked. The Poisson **log-likelihood** judges the numbers
# too, and its difference from the baseline's is the gain. It suits forecasts of the kind
# `expected`, which count the whole day's events. A `start-of-day` forecast, as in the paper, is
# the rate at midnight.

# %% tags=["hide-input"]
baseline, kind = contest.baseline, contest.kind
print(f"Forecasts of the kind {kind}, in cells of {contest.cell_size:g}°, against {baseline}.")
table = contest.score_table().loc[ranked]
table.T if len(table) <= 4 else table

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Partial ROC curves of the baseline and of up to five of the best other models. Higher is better.", "name": "fig-study-roc"}, "image": {"alt": "Sensitivity against specificity for each model, beside the straight line of chance."}}
others = [name for name in ranked if name != baseline]
plots.roc_curves({name: contest.scores[name] for name in [*others[:5], baseline]})
plt.show()

# %% [markdown]
# ## The paper's three questions
#
# Do earthquakes of one size have more aftershocks in some places than in others? Do aftershocks
# line up along a direction? Do late ones fall further away? One ETAS fit to the training events is
# extended by all three effects at once, whichever models took part above. With no effect, each ratio
# is 1. "Not shown" is not "no": the interval says how large an effect could hide. The angle θ is on the
# ground, counterclockwise from east.

# %% tags=["hide-input"]
try:
    effects = fx.effects(training.select(min_magnitude=contest.complete_from), seed=seed)
    print(f"From the training events of M {contest.complete_from:g} and above.")
    display(effects.answers())
except fx.InputError as too_few:
    effects = None
    print(f"The questions cannot be answered here. {too_few}")

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The relative productivity \u03b1 in each zone of the region.", "name": "fig-study-zones"}, "image": {"alt": "A map of the region cut into numbered boxes, each coloured by its productivity."}}
if effects:
    _, ax = plots.map_panels(setup.region, 1, geography=setup.geography)
    plots.zone_map(effects, ax=ax)
    plt.show()

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The evidence for each answer: \u03b1 by zone with 95% intervals, the directions from parents to their offspring, and their distance against the lag.", "name": "fig-study-effects"}, "image": {"alt": "Three plots: productivity by zone, offspring by direction, and their distance against the lag."}}
if effects:
    figure, axes = plt.subplot_mosaic([["zones", "direction"], ["lag", "lag"]], figsize=(6.6, 5))
    plots.zone_intervals(effects, ax=axes["zones"])
    plots.direction_curve(effects, ax=axes["direction"])
    plots.spreading_curve(effects, ax=axes["lag"])
    plt.show()

# %% [markdown]
# ## What the models say
#
# The figures show the baseline last, after the two other models with the highest partial AUC, if
# there are that many. The **background** $\mu$ is what would remain if nothing triggered anything.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The background rate \u03bc, on one colour scale.", "name": "fig-study-background"}, "image": {"alt": "A map of the background rate for each model, dark where it is high."}}
shown = {name: contest.models[name] for name in [*others[:2], baseline]}


def compare_maps(draw):
    _, axes = plots.map_panels(setup.region, len(shown), geography=setup.geography)
    for ax, (name, model) in zip(np.ravel(axes), shown.items(), strict=True):
        draw(model, ax=ax).set_title(name, parse_math=False)
    plots.share_scale(np.ravel(axes))
    plt.show()


compare_maps(plots.background_map)

# %% [markdown]
# The **productivity** $\alpha \kappa$ is the expected number of direct offspring. Only a model with
# a varying $\alpha$ lets it change from place to place.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The productivity \u03b1\u00b7\u03ba of an event at the threshold magnitude, averaged over the training events in each cell. Cells with none are blank, unless the model was not fitted.", "name": "fig-study-productivity"}, "image": {"alt": "A map of productivity in square cells for each model."}}
west, east, south, north = setup.region.bounds
side = max(east - west, north - south)
size = float(np.clip(0.2, side / 70, side / 25))
compare_maps(lambda model, ax: plots.productivity_map(model, cell_size=size, ax=ax))

# %% [markdown]
# Larger events have more offspring, and the **triggering density** $g$ puts most of them close to
# their parent and soon after it.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Productivity \u03ba against magnitude, and the triggering density g against distance and against lag.", "name": "fig-study-curves"}, "image": {"alt": "Three plots with a line for each model: offspring against magnitude, and the density of offspring against distance and against lag."}}
figure, axes = plt.subplots(1, 3, figsize=(7.4, 2.8))
for name, model in shown.items():
    plots.productivity_curve(model, label=name, ax=axes[0])
    plots.distance_curve(model, ax=axes[1]).get_legend().remove()
    plots.lag_curve(model, ax=axes[2]).get_legend().remove()
plt.show()

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The best model's g over distance and lag together, and how far it is from separable (white). Contours enclose about half and nine tenths of the offspring shown.", "name": "fig-study-triggering"}, "image": {"alt": "Two colour plots over lag and distance: the share of offspring, and its ratio to a separable density."}}
figure, axes = plt.subplots(1, 2, figsize=(7.4, 2.9))
plots.triggering_map(best, ax=axes[0]).set_title(
    f"{ranked[0]}: where offspring fall", parse_math=False
)
plots.triggering_map(best, view="interaction", ax=axes[1]).set_title("Interaction")
plt.show()

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The best model's local ellipses: the shapes in which offspring fall around their parents.", "name": "fig-study-ellipses"}, "image": {"alt": "A map of the region with ellipses that turn from place to place."}}
if "local-ellipses" in best.settings.get("ingredients", ()):
    _, ax = plots.map_panels(setup.region, 1, geography=setup.geography)
    plots.ellipse_map(best, ax=ax)
    plt.show()

# %% [markdown]
# ## A forecast, and what then happened
#
# No such model foresees a large earthquake: it only knows where events are usual. Once the
# earthquake has come, the next day's forecast gathers around it.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The best model's forecasts for the day of the forecast period's largest event and for the day after. Circles are the events that came on each day.", "name": "fig-study-forecast"}, "image": {"alt": "Two maps of the forecast rate on consecutive days, with the events of each day as circles."}}
day = np.timedelta64(1, "D")
elapsed = (later.time[later.magnitude.argmax()] - setup.forecast_start) // day
first = setup.forecast_start + elapsed * day
last = min(first + 2 * day, setup.forecast_end)
forecast = best.forecast(catalog, first, last, kind=kind, cell_size=contest.cell_size)

figure, axes = plots.map_panels(setup.region, forecast.sizes["time"], geography=setup.geography)
for ax, start in zip(np.ravel(axes), forecast["time"].values, strict=True):
    plots.forecast_map(forecast, start, catalog, ax=ax)
    total, seen = forecast["rate"].sel(time=start).sum(), catalog.between(start, start + day)
    print(f"{start.astype('datetime64[D]')}: forecast {total:.2f} events, observed {len(seen)}.")
plots.share_scale(np.ravel(axes))
plt.show()

# %% [markdown]
# ## Checks of the leading model
#
# The model with the highest partial AUC may still be wrong. The first three checks use the forecast
# period, and fail if $p < 0.05$. Even a right model fails one of them about one time in seven. A fitted
# model's last check fails if `etas` finds a change of background or of detection in training that it lacks.

# %% tags=["hide-input"]
print(f"Checks of {ranked[0]}.")
findings.check_table()

# %% [markdown]
# The expected number here follows $\lambda$ from moment to moment, so it differs from "Events forecast"
# among the scores, which knew only the events before each day. On a clock that runs at the rate
# $\lambda$, a right model's events form a Poisson process of rate 1: the count keeps up with the
# clock, and the gaps are exponential.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Residuals in time: the count of events, and the distribution of the gaps between them, less what the model expects. A right model's curve stays inside the band 95 times in 100.", "name": "fig-study-residuals"}, "image": {"alt": "Two wandering lines, each drawn over a grey band around zero."}}
figure, axes = plt.subplots(1, 2, figsize=(7.4, 2.8))
plots.time_residuals(checks, ax=axes[0])
plots.time_residuals(checks, view="gaps", ax=axes[1])
plt.show()

# %% [markdown]
# Super-thinning removes events where $\lambda$ is high and adds random points where it is low. If
# the model is right, what remains is spread evenly.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Residuals in space, red where more events came than the model expected; and the super-thinned points.", "name": "fig-study-residual-maps"}, "image": {"alt": "A map of square cells from blue to red, and a map of scattered points."}}
figure, (left, right) = plots.map_panels(setup.region, 2, geography=setup.geography)
plots.residual_map(checks, ax=left).set_title("Residuals")
plots.super_thinning_map(checks, ax=right).set_title("Super-thinned")
plt.show()

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The forecast period's magnitudes with their Gutenberg-Richter b-value, and how the branching ratio depends on the largest magnitude allowed.", "name": "fig-study-magnitudes"}, "image": {"alt": "Counts of events falling with magnitude on a log scale, and the branching ratio beside the critical value of 1."}}
figure, axes = plt.subplots(1, 2, figsize=(7.4, 2.8))
plots.magnitude_distribution(checks, ax=axes[0])
plots.branching_curve(checks, ax=axes[1])
plt.show()

# %% tags=["remove-cell"]
if out is not None:
    recording.save(out, contest, title=f"Study: {setup.name}")
