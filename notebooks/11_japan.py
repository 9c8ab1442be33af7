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
# # Japan
#
# *You need [Chile](10_chile.ipynb), whose experiment this repeats. You will be able to say what
# reproduces in Japan, and what such a model knew on the eve of a great earthquake. You can
# [run this chapter](../book/running.md).*
#
# In Chile, flexible models ranked the cells better than the plain one. Is that a fact about
# earthquakes, or about Chile? Off north-east Japan, {cite:t}`kwon` make 32 more fits, before and after
# the Tōhoku earthquake of 11 March 2011.
#
# - **What reproduces:** the broad order of the models. By partial AUC, flexibility buys little or
#   nothing here, and ellipses do harm before Tōhoku.
# - **What does not:** which of the near-equal models comes first, and the test after Tōhoku, where the paper's bootstrap
#   calls a small lead significant here, and did not there.
#
# The chapter ends with a [player of daily forecasts](#forecast-player) for March 2011.

# %% tags=["parameters"]
min_magnitude = 4.0  # of the fits made here; the stored tables are for 4.0
cell_size = 0.1  # degrees, of the forecasts made here
complete_magnitude = 4.6  # the higher threshold of the section on completeness
player_days = 45  # from 1 March 2011; at least 12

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
    "japan",
    globals(),
    min_magnitude=book.number(4, 5.5, closed=True),
    cell_size=book.number(0.02, 2, closed=True),
    complete_magnitude=book.number(4, 5.5, closed=True),
    player_days=book.number(12, 300, whole=True, closed=True),
)
fx.plots.use_style()
pd.set_option("display.max_colwidth", None)
# The fits warn of missed events and mixed magnitudes, which have their own section below.
warnings.filterwarnings("ignore", "The threshold|Magnitude types", fx.FlexetasWarning)

# %% [markdown]
# ## Before and after
#
# As in Chile, the events have magnitude 4 or more and depth 100 km or less, and come from
# [third-party copies](../book/credits.md#the-catalogs-behind-the-book) of ComCat. Period A ends three
# years before Tōhoku, and period B opens on its day. Both last five years.

# %%
names = ["japan-a", "japan-b"]
studies, catalogs, training = {}, {}, {}
for n in names:
    studies[n] = study = replace(fx.studies.get_study(n), min_magnitude=min_magnitude)
    catalogs[n] = study.catalog()
    training[n] = catalogs[n].between(study.train_start, study.train_end)
paper = fx.studies.published_studies()

# %% tags=["hide-input"]
titles = {n: published.title(n) for n in names}
region = studies["japan-a"].region
theta = fx.boundary_direction(region, method="regression")
print(f"The trench runs at θ = {theta:.2f}° ({paper.published_theta_deg['japan-a']}°).")
print("Numbers in brackets are the published ones, for M 4 or more.")
published.periods(studies, catalogs)

# %% tags=["hide-input"] mystnb={"figure": {"caption": "All the training events of each period, smoothed and divided by the period's length. The star is T\u014dhoku, and teal lines are plate boundaries.", "name": "fig-japan-rates"}, "image": {"alt": "Two maps of north-east Japan. The rate between the coast and the trench is far higher in the second period."}}
figures.rate_maps(region, training)
plt.show()

# %% [markdown]
# Compare {numref}`fig-japan-rates` with {numref}`fig-chile-rates`. Chile's earthquakes keep to a
# long strip, while Japan's fill a broad wedge and spill beyond the trench. We may guess that an
# ellipse has less to offer here.
#
# ## The contest
#
# The rules and the names are those of [Chile](10_chile.ipynb): $\alpha$ **V**arying or
# **C**onstant, $g$ **N**on-separable or **S**eparable, and the axis ratio $\eta$. We fit the baseline
# and the published best model of each period. For period B one of the paper's figures calls `VN-2:1`
# the best, but its table gives `VN-1:1`, and we follow the table.

# %%
best_names = paper["published_best_model"]
plain = {n: study.fit("CS-1:1", catalogs[n]) for n, study in studies.items()}
best = {n: study.fit(best_names[n], catalogs[n]) for n, study in studies.items()}


def score(model, n):
    year = studies[n].forecast_start, studies[n].forecast_end
    grid = {"kind": "start-of-day", "cell_size": cell_size}
    return fx.score(model.forecast(catalogs[n], *year, **grid), catalogs[n])


live = {n: {m.name: score(m, n) for m in (best[n], plain[n])} for n in names}

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Left: partial ROC curves of the published best model and the baseline. Right: the gap between them, in percentage points.", "name": "fig-japan-roc"}, "image": {"alt": "For each period, two ROC curves that all but coincide, and their difference, which wavers about zero."}}
figures.roc_panels(live)
plt.show()

# %% [markdown]
# {numref}`fig-japan-roc` sets the two models side by side. The scores of all 32 fits are stored by `flexetas reproduce --only paper`. As before, the flat guess
# awards every model its period's mean published score.

# %% tags=["hide-input"]
stored = book.read_results("paper")
scores = published.beside_published(stored, "japan")
if book.is_default("min_magnitude", "cell_size"):
    published.check_scores(stored, live, catalogs)
assert scores["converged"].all()
print(published.source(stored))
published.agreement(scores)

# %% [markdown]
# Period B's models score so alike that the flat guess is hard to beat. But in both periods
# the models come in much the published order, as {numref}`fig-japan-differences` shows.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The stored partial AUCs, less that of CS-1:1, for the freest form and the plainest, with intervals that leave out blocks of time. VS lies close to VN, and CN to CS.", "name": "fig-japan-differences"}, "image": {"alt": "Four plots of the lead against the axis ratio. It is near zero for circles and falls as the ellipses lengthen, both here and as published."}}
figures.difference_panels(scores)
plt.show()

# %% tags=["hide-cell"] mystnb={"code_prompt_show": "Show all 32 partial AUCs", "code_prompt_hide": "Hide the partial AUCs"}
print(published.source(stored), "Published partial AUCs are in brackets.")
published.score_table(scores)

# %% [markdown]
# The picture is the published one. In period A nothing beats the plain model, and each step in $\eta$
# does more harm. In period B a varying $\alpha$ gains a little. Here is the published best model against
# the baseline, by blocks of time and by the paper's bootstrap.

# %% tags=["hide-input"]
print(published.source(stored))
published.lead_table(scores)

# %% tags=["remove-input"]
book.say(published.lead_verdict(scores))

# %% [markdown]
# Period B's lead is near the published one, and a fraction of those in Chile. In the findings
# below, two values are for periods A and B. Where the paper says "hardly" or "near", the evidence
# states the limit that we took.

# %% tags=["hide-input"]
auc = published.by_form(scores, "partial_auc")
by_alpha = published.gains_of_alpha(auc).groupby("study").mean()
by_eta = auc.loc["japan-a", 1] - auc.loc["japan-a", 4]
tested = published.tested(scores)
level = (tested["block_low"] <= 0) & (tested["block_high"] >= 0)
wins = published.gains_of_alpha(published.by_form(scores, "log_likelihood_per_event")) > 0
print(published.source(stored))
published.verdicts(
    {
        "A varying α hardly raises the partial AUC.": (
            list(by_alpha < 0.002),
            f"V beats its C twin by {listed(by_alpha, '+z.4f')} on average (limit 0.002).",
        ),
        "The best model's lead is within chance.": (
            list(level),
            f"Its 95% interval, by blocks, holds zero in {level.sum()} of {len(level)} periods.",
        ),
        "Ellipses do harm in A.": (
            list(by_eta > 0),
            f"1:1 beats 4:1 in {(by_eta > 0).sum()} of 4 pairs, by {by_eta.mean():.4f} on average.",
        ),
    }
)

# %% [markdown]
# As in Chile, the likelihood of the same forecasts tells another story, this time in favour of
# $\alpha$. No model is best in every place and by every score, which is the case for letting the
# training data choose.

# %% tags=["hide-input"]
print(published.source(stored))
print(f"By likelihood, V beats its C twin in {wins.sum()} of {len(wins)} pairs.")

# %% [markdown]
# ## What the models say
#
# {numref}`fig-japan-background` shows the two backgrounds, and {numref}`fig-japan-productivity` sets their
# difference under the productivity.

# %% tags=["remove-input"]
book.say(
    r"""In period A the two models draw nearly the same background. In period B the flexible one finds a low
    productivity along the northern coast, and raises $\mu$ there to make up for it. That is the same
    trade between $\alpha$ and $\mu$ as in Chile.""",
    if_default="min_magnitude",
)

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The background \u03bc in each period, under CS-1:1 (top) and the published best model (bottom), on one logarithmic scale.", "name": "fig-japan-background"}, "image": {"alt": "Four maps of the background rate off north-east Japan. It forms a ridge along the coast, much higher in period B."}}
figures.background_maps(plain, best, region)
plt.show()

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Top: the best model's productivity \u03b1\u00b7\u03ba at the threshold, in cells of 0.2\u00b0 that hold events, each period on its own scale. Bottom: its \u03bc less that of CS-1:1.", "name": "fig-japan-productivity"}, "image": {"alt": "In period B productivity is lowest along the coast, and the background rises there. In period A the background hardly changes."}}
figures.trade_maps(plain, best, region)
plt.show()

# %% [markdown]
# The paper reads three findings from such maps.

# %% tags=["hide-input"]
raised = [best[n].background_per_day / plain[n].background_per_day - 1 for n in names]

before = training["japan-a"].longitude, training["japan-a"].latitude
busy = plain["japan-a"].background_rate(*before)
alpha = best["japan-a"].relative_productivity(*before)[busy > np.median(busy)]
low, high = np.quantile(alpha, [0.1, 0.9])

# Cells of 0.5° with 20 events or more, so that a stray event cannot be the lowest.
after = training["japan-b"]
events = after.table.assign(
    alpha=best["japan-b"].relative_productivity(after.longitude, after.latitude)
)
cells = events.groupby([events[axis] // 0.5 / 2 + 0.25 for axis in ("longitude", "latitude")])[
    "alpha"
]
east, north = cells.mean()[cells.size() >= 20].idxmin()

published.verdicts(
    {
        "Flexibility raises μ in B, and leaves it alone in A.": (
            [abs(raised[0]) < 0.05, raised[1] > 0.05],
            "The total changes by {:+.0%} and {:+.0%} (limit 5%).".format(*raised),
        ),
        "In A, α is near 1 wherever events are many.": (
            [low > 2 / 3, high < 3 / 2],
            f"For the half of the events where μ is highest, the middle 80% of α is {low:.1f} to "
            f"{high:.1f} (limit: a factor of 1.5).",
        ),
        "In B, productivity is lowest along the coast near 39°N.": (
            [abs(north - 39) <= 1 and abs(east - 142) <= 0.5],
            f"Of the 0.5° cells with 20 events or more, the lowest is at {north}°N, {east}°E "
            "(limit: 38 to 40°N, 141.5 to 142.5°E).",
        ),
    },
    first=4,
)

# %% [markdown]
# ## Did Tōhoku change the background?
#
# The tables are made [as for Chile](10_chile.ipynb). A change survives if its band leaves
# out 1, with and without allowing for the factor by which refits overstate it.

# %% tags=["hide-input"]
bands, changes = book.read_results("bands"), book.read_results("band_changes")
if book.is_default("min_magnitude"):
    bands.check(
        "Japan B, total μ under CS-1:1",
        plain["japan-b"].background_per_day,
        bands.table.set_index(["study", "model"]).loc[("japan-b", "CS-1:1"), "estimate"],
        data={"japan-b": catalogs["japan-b"]},
        tolerance=0.002,
        other_data_tolerance=0.05,
    )
print(published.source(bands))
published.background_totals(bands, "japan")

# %% tags=["hide-input"]
published.background_changes(changes, "japan")

# %% tags=["remove-input"]
book.say(f"Tōhoku lies between A and B. {published.change_verdict(changes, 'japan-b')}")

# %% [markdown]
# A rise in the fitted background need not be a rise in the Earth's steady rate. A model calls *background*
# whatever it cannot assign
# to a parent. This one gives Tōhoku few offspring, as it did Maule, so the slow tail of the sequence
# has nowhere else to go.
#
# The catalog is flawed too. It [misses many events](01_self_exciting.ipynb) in the first day after a
# great earthquake, is not complete at magnitude 4 even in quiet times, and changes its mixture of
# magnitude scales. So here is the total $\mu$ under `CS-1:1` at a second threshold.

# %% tags=["hide-input"]
rows, higher = {}, {}
for n, events in training.items():
    scale = events.table["magnitude_type"].astype(str).str.lower().str[:2]
    complete = fx.fit(events.select(min_magnitude=complete_magnitude), "CS-1:1")
    higher[n] = complete.background_per_day
    rows[titles[n]] = {
        "Complete from": f"M {fx.completeness(events):.1f}",
        "Moment magnitudes": f"{(scale == 'mw').mean():.0%}",
        f"μ for M ≥ {min_magnitude:g}": f"{plain[n].background_per_day:.2f}",
        f"μ for M ≥ {complete_magnitude:g}": f"{higher[n]:.2f}",
    }
pd.DataFrame(rows)

# %% tags=["remove-input"]
book.say(
    f"""B ÷ A is {plain["japan-b"].background_per_day / plain["japan-a"].background_per_day:.2f} from M {min_magnitude:g},
    and {higher["japan-b"] / higher["japan-a"]:.2f} from M {complete_magnitude:g}."""
)
book.say(
    "Unlike Chile's change, this one keeps its direction. Trust that, and not the factor.",
    if_default="min_magnitude complete_magnitude",
)

# %% [markdown]
# ## March 2011, one day at a time
#
# Period B's models have seen Tōhoku, so they cannot show what was knowable before it. For that we
# fit period A's best model to events that end on 1 March 2011, freeze it, and let it forecast each
# following day from the events before that day's midnight, UTC.

# %%
eve = np.datetime64("2011-03-01")
last = eve + np.timedelta64(player_days, "D")
periods = {"train_end": eve, "forecast_start": eve, "forecast_end": last}
march = replace(studies["japan-a"], **periods)
catalog = march.catalog()
model = march.fit(best_names["japan-a"], catalog)
forecast = model.forecast(catalog, eve, last, kind="expected", cell_size=cell_size)
seen = model.catalog.magnitude
print(f"Fitted to {len(seen):,} events, up to M {seen.max():.1f}.")

# %% [markdown]
# (forecast-player)=
# Press play to start the animation, or drag the slider of the forecast player.
# The colours are each day's forecast, and the circles are the events
# that then came. Watch the 9th, when a large foreshock strikes, and the two days after it.

# %% tags=["hide-input"]
fx.plots.forecast_player(forecast, catalog, title="Daily forecasts around the Tōhoku earthquake")

# %% [markdown]
# How unusual was the forecast as the 11th began? The intensity at the future epicentre is a
# sum over earlier events,
#
# $$
# \frac{\lambda}{\mu} = 1 + \frac1\mu \sum_{t_j < t} \alpha_j\, \kappa(m_j)\, g_j,
# $$
#
# where $\alpha_j$ is taken at event $j$, and $g_j$ at the distance and lag from it. The paper's
# models measure distance in degrees, so $g$ is per square degree and needs converting to km².

# %%
tohoku = catalog.magnitude.argmax()
x, y = catalog.longitude[tohoku], catalog.latitude[tohoku]
midnight = np.datetime64("2011-03-11")
past = catalog[catalog.time < midnight]

distance = np.hypot(past.longitude - x, past.latitude - y)
lag = (midnight - past.time) / np.timedelta64(1, "D")
alpha = model.relative_productivity(past.longitude, past.latitude)
kappa = model.magnitude_productivity(past.magnitude)
g = model.triggering_density(distance, lag) / (111.195**2 * np.cos(np.radians(y)))

mu = model.background_rate(x, y)
ratio = 1 + (alpha * kappa * g).sum() / mu
print(f"By hand:         λ/μ = {ratio:.0f}")
print(f"model.intensity: λ/μ = {model.intensity(catalog, x, y, midnight) / mu:.0f}")

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Events per day in the whole region, and the forecast made at the start of each day.", "name": "fig-japan-counts"}, "image": {"alt": "Bars of daily counts on a logarithmic scale leap on the 9th and the 11th of March. The forecast line follows a day late, and stays below the bars."}}
expected = forecast["rate"].sum(["latitude", "longitude"]).to_series()
elapsed = (catalog.time - eve) / np.timedelta64(1, "D")
observed, _ = np.histogram(elapsed, np.arange(player_days + 1))
figure, ax = plt.subplots(figsize=(5.8, 2.7))
ax.bar(expected.index, observed, color=fx.plots.COLOURS[5], label="Observed")
ax.plot(expected, "o-", ms=3, color=fx.plots.COLOURS[1], label="Forecast")
ax.set(yscale="log", ylabel="Events per day", xlabel="Day (UTC)")
ax.legend()
plt.show()

# %% tags=["hide-input"]
for day in range(7, 12):
    print(f"{day + 1:2} March: forecast {expected.iloc[day]:5.1f}, observed {observed[day]:3}")

# %% tags=["remove-input"]
book.say(
    f"""The foreshocks had raised the rate at the epicentre to {ratio:.0f} times the background. Yet for the 11th the
    model expected {expected.iloc[10]:.1f} events in the whole region, and {observed[10]} came ({{numref}}`fig-japan-counts`).
    From the 12th on it forecast {expected.iloc[11:].sum():.0f}, against {observed[11:].sum()}."""
)

# %% [markdown]
# So the model pointed at the right place, and gave no hint of the size: nothing in its training was like this.
# It is a model of what *usually* follows an earthquake, and not a warning system.
#
# ## Exercises
#
# :::{admonition} Exercise 1
# :class: exercise
# Take the forecast count for 11 March, and suppose that magnitudes follow the Gutenberg-Richter law
# with $b = 1$, without limit. What chance did the forecast give to an event of magnitude 9 or more
# that day? And on 8 March, before the foreshock?
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
# A share $10^{-(9 - 4)}$ of the events above magnitude 4 are above 9, so with $\Lambda$ expected
# events the chance is about $10^{-5} \Lambda$. The foreshocks raised it many times over, and left it
# tiny. These models forecast *rates*: they draw every magnitude from one law, whatever came before.
# :::

# %% tags=["hide-cell"]
for day in (8, 11):
    chance = expected.iloc[day - 1] * 10 ** (min_magnitude - 9)
    print(f"{day:2} March: about 1 in {float(f'{1 / chance:.2g}'):,.0f}")

# %% [markdown]
# :::{admonition} Exercise 2
# :class: exercise
# How many direct offspring does the frozen model give Tōhoku, and why? Fit `etas` to the same
# events. What does it give, and what does it forecast for 12 March?
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
# The paper's $\kappa$ is a local average of what training saw, and stays flat beyond the largest
# magnitude there. Parametric ETAS has an exponential $\kappa$, which goes on rising. But its slope is learnt
# from events up to magnitude 7, and stretched over two more units. Compare both forecasts, in the cell below,
# with the events seen on that one day.
# :::

# %% tags=["hide-cell"]
for each in (model, march.fit("etas", catalog)):
    day = each.forecast(catalog, "2011-03-12", "2011-03-13", cell_size=cell_size)
    print(
        f"{each.name:7} κ(7) = {each.magnitude_productivity(7):.0f}, "
        f"κ(9.1) = {float(f'{each.magnitude_productivity(9.1):.2g}'):.0f}; "
        f"forecast for 12 March {day['rate'].sum():.0f}, observed {observed[11]}"
    )

# %% [markdown]
# ## Further reading
#
# {cite:t}`page2016` show how much aftershock forecasts gain by allowing for missed events, and for
# sequences that differ from the usual.
