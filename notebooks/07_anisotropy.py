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
# # Anisotropy
#
# Until now a parent has spread its offspring in circles. But an earthquake is a slip on a fault, and its aftershocks
# gather on and around the part that slipped. Seen from above, a dipping fault keeps its length along the
# [strike](../book/primer.md#faults), while its width is foreshortened. Neighbouring faults often share a strike. Should
# the circles be ellipses, and if so, how long and pointing which way?
#
# You need [kernel MISD](03_misd.ipynb) and [both scores](04_scoring.ipynb). You will be able to fit an elliptical $g$, and to
# estimate its shape and direction with intervals. You can also [run this chapter](../book/running.md).

# %% tags=["parameters"]
axis_ratio = 3  # of the planted ellipse
theta = 60  # its direction, in degrees counterclockwise from east
days = 3000  # the length of the simulated catalog
ratios = [1, 2, 3, 4]  # the candidates for η in real catalogs
study = "chile-a"  # the real catalog: a named study, or the path of a study file
# For held-out tests. If only `study` is changed, they use that one.
validated = ["chile-a", "japan-a"]
seed = 0

# %% tags=["hide-input"]
import functools
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import display

import flexetas as fx
from flexetas import book, plots

ratio = book.number(1, 10, closed=True)
book.start(
    "anisotropy", globals(), axis_ratio=ratio, ratios=ratio, days=book.number(300, whole=True)
)
plots.use_style()
if book.is_default("study", "validated"):
    # The chapters on Chile and Japan discuss these catalogs' completeness and mixed magnitudes.
    warnings.filterwarnings("ignore", ".*(completeness|types are mixed)", fx.FlexetasWarning)
START, DAY = np.datetime64("2000-01-01"), np.timedelta64(1, "D")

# %% [markdown]
# ## A long rupture
#
# In the week after the Maule earthquake of 2010, in Chile, the events filled a strip along the trench,
# several times as long as it is wide. A circle that reached its ends would spend most of its probability in the Andes
# and the open ocean.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The first week of the Maule sequence. The teal line is the trench.", "name": "fig-maule-week"}, "image": {"alt": "A map of central Chile with a long cloud of epicentres parallel to the coast and the trench, and a star at the great earthquake."}}
if book.is_default("study"):
    maule = fx.studies.get_study("chile-b")
    week = maule.catalog().between(maule.train_start, maule.train_start + 7 * DAY)
    ax = plots.catalog_map(week.select(region=fx.Region.box(-76, -70, -39, -32)))
    plots.mark_events(week[week.magnitude > 8], ax=ax)
    plt.show()

# %% [markdown]
# ## A new distance
#
# We can keep the whole method, and change only what *distance* means. Let $\mathbf r = (\Delta x, \Delta y)$ be the vector from a
# parent to its child. Measure it along a direction $\theta$, counterclockwise from east, and across it:
#
# $$
# \begin{aligned}
# r_\parallel &= \Delta x \cos\theta + \Delta y \sin\theta, \\
# r_\perp &= \Delta y \cos\theta - \Delta x \sin\theta.
# \end{aligned}
# $$
#
# Now shrink the first and stretch the second by the same factor $\sqrt\eta$:
#
# $$
# \begin{aligned}
# \Delta s^2 &= \frac{r_\parallel^2}{\eta} + \eta\, r_\perp^2 = \mathbf r^\top S^{-1} \mathbf r, \\
# S &= R \begin{pmatrix} \eta & 0 \\ 0 & 1/\eta \end{pmatrix} R^\top,
# \end{aligned}
# $$ (eq-mahalanobis)
#
# where $R$ is the rotation by $\theta$. This is a **Mahalanobis distance**. The points with $\Delta s = 1$ form an
# ellipse with the half-axes $\sqrt\eta$ and $1 / \sqrt\eta$, so $\eta \ge 1$ is its **axis ratio**, the last part of a name
# such as `CS-3:1`.
#
# Because $\det S = 1$, the change keeps areas. The ellipse of size $\Delta s$ has the area $\pi \Delta s^2$, and the thin ring
# between $\Delta s$ and $\Delta s + ds$ has the area $2 \pi \Delta s\, ds$, just as for circles. So if $g_0$ is the density of
# distance and lag, and offspring are spread evenly over each ring,
#
# $$
# g(\mathbf r, \Delta t) = \frac{g_0(\Delta s, \Delta t)}{2 \pi \Delta s}
# $$ (eq-ring)
#
# integrates to 1 for every $\eta$ and $\theta$. The ellipse sets the shape, $g_0$ sets the size, and
# [kernel MISD](03_misd.ipynb) runs unchanged with $\Delta s$ in place of $r$.
#
# ## On simulated truth
#
# We give [the planted model](06_productivity.ipynb) an ellipse, and look at where children really fell relative to their parents. Two lines of NumPy give the
# coordinates in which $\Delta s$ is the ordinary distance.


# %%
def to_circle(dx, dy, eta, theta):
    turned = (dx + 1j * dy) * np.exp(-1j * np.radians(theta))
    return turned.real / np.sqrt(eta), turned.imag * np.sqrt(eta)


def offsets(events):
    """The vector from each parent to its child."""
    children = events[events["parent"] >= 0]
    places = events[["longitude", "latitude"]].to_numpy()
    return (places[children.index] - places[children["parent"]]).T


truth = fx.studies.planted_model(axis_ratio=axis_ratio, theta=theta)
catalog = truth.simulate(START, START + days * DAY, seed=seed)
dx, dy = offsets(catalog.table)
along, across = to_circle(dx, dy, axis_ratio, theta)
print(f"Median size along, after the change: {np.median(abs(along)):.3f}")
print(f"Median size across:                  {np.median(abs(across)):.3f}")

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Simulated children, with their parents at the origin, before and after the change of coordinates. The curves are \u0394s = 0.1 and 0.2.", "name": "fig-whitening"}, "image": {"alt": "A tilted, long cloud of points inside two ellipses, and the same points as a round cloud inside two circles."}}
figure, (left, right) = plt.subplots(1, 2, figsize=(6.4, 3.2))
grid = np.meshgrid(*[np.linspace(-0.4, 0.4, 200)] * 2)
for ax, points, eta in ((left, (dx, dy), axis_ratio), (right, (along, across), 1)):
    ax.plot(*points, ".", ms=2.5, alpha=0.5)
    size = np.hypot(*to_circle(*grid, eta, theta))
    ax.contour(*grid, size, [0.1, 0.2], colors=plots.COLOURS[1], linewidths=1)
    ax.set(xlim=(-0.4, 0.4), ylim=(-0.4, 0.4), aspect=1)
left.set(xlabel="East (degrees)", ylabel="North (degrees)")
right.set(xlabel="Along θ, shrunk", ylabel="Across θ, stretched")
plt.show()

# %% [markdown]
# In a real catalog the parents are unknown, and the algorithm takes $\eta$ and $\theta$ as given. To choose them, we fit
# several candidates to the first three quarters of the period, and take each one's held-out gain over circles on the last quarter.

# %%
split = START + 3 * days // 4 * DAY


@functools.cache
def held_out(eta, direction):
    model = fx.fit(catalog.between(START, split), f"CS-{eta:g}:1", theta=direction)
    return model.likelihood(catalog, split, catalog.end)


def over_circles(eta, direction):
    return fx.information_gain(held_out(eta, direction), held_out(1, 0))


by_ratio = {eta: over_circles(eta, theta) for eta in sorted({1.5, 2, 3, 4, 6, axis_ratio})}
angles = sorted((theta + turn) % 180 for turn in range(0, 180, 30))
by_angle = {angle: over_circles(max(axis_ratio, 2), angle) for angle in angles}

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The gain over circles on held-out simulated events, with 95% intervals. Left: by axis ratio, at one direction. Right: by direction, at one ratio. Dashed lines mark what was planted.", "name": "fig-choosing-ellipse"}, "image": {"alt": "The gain has a broad hump over the axis ratio, and a sharp peak at the true direction with large losses at right angles to it."}}
figure, axes = plt.subplots(1, 2, figsize=(7.2, 2.8), sharey=True)
for ax, gains in zip(axes, (by_ratio, by_angle), strict=True):
    values, highs = np.array([(gain.per_event, gain.interval[1]) for gain in gains.values()]).T
    ax.errorbar(list(gains), values, highs - values, marker="o", ms=4, lw=1.2)
    ax.axhline(0, color="grey", lw=0.7)
axes[0].axvline(axis_ratio, color=plots.COLOURS[1], lw=1, ls="--")
if axis_ratio > 1:  # a circle has no direction
    axes[1].axvline(theta % 180, color=plots.COLOURS[1], lw=1, ls="--")
axes[0].set(title=f"At θ = {theta:g}°", xlabel="Axis ratio η", ylabel="Gain per event")
axes[1].set(title=f"At η = {max(axis_ratio, 2):g}", xlabel="Direction θ (degrees)", xticks=angles)
plt.show()

# %% tags=["remove-input"]
book.say(
    r"""{numref}`fig-choosing-ellipse` holds two lessons. The top of the curve over $\eta$ is broad, so neighbouring ratios are
    hard to tell apart. And the direction matters more than the ratio: an ellipse that points the wrong way is far worse
    than a circle.""",
    if_default="axis_ratio theta days seed",
)

# %% [markdown]
# ## An estimate, with an interval
#
# Candidates cost a fit each, and only say which of them did best. [`fx.effects`](06_productivity.ipynb) instead makes the ellipse
# two parameters of an ETAS likelihood, $v = \sinh(\ln \eta)\, (\cos 2\theta,\, \sin 2\theta)$. The doubled angle is there because
# $\theta$ and $\theta + 180°$ are one ellipse. Circles are the point $v = 0$, and the test asks whether the estimate is farther from
# it than [blocks of time](04_scoring.ipynb) can explain. If it is not, the direction is unknown, and its interval spans 180°.

# %%
simulated = fx.effects(catalog)
simulated.table.loc[["axis_ratio", "theta"]].round(3)

# %% tags=["remove-input"]
book.say(book.answer(simulated, 2, "the simulated catalog"))

# %% [markdown]
# ## The paper's direction, from the plate boundary
#
# For Chile and Japan, {cite:t}`kwon` take $\theta$ from geology instead of from the catalog. The PB2002 model
# {cite:p}`bird2003` gives plate boundaries as short segments. Take the midpoints of the subducting segments inside the
# region, weight them by length, and compute the variances $s_{xx}$, $s_{yy}$ and the covariance $s_{xy}$ of their longitudes
# and latitudes. There are two ways to draw a line through them, a regression and their principal axis:
#
# $$
# \begin{aligned}
# \tan\theta &= \frac{s_{xy}}{s_{xx}}, \\
# \tan 2\theta &= \frac{2 s_{xy}}{s_{xx} - s_{yy}}.
# \end{aligned}
# $$
#
# The paper uses the regression of latitude on longitude, and so do we in its five studies. It fails for a boundary that runs
# north to south (Exercise 2), so elsewhere `fx.fit` takes the principal axis. Most regions have no trench, and the rest of
# this chapter needs none. The book tries both on Chile and Japan; a rerun on another study leaves that out.

# %% tags=["hide-input"]
if book.is_default("study"):
    published = fx.studies.published_studies()["published_theta_deg"]
    directions = {}
    for name in ("chile-a", "japan-a"):
        region = fx.studies.get_study(name).region
        directions[name] = {
            "published": published[name],
            "regression": fx.boundary_direction(region, method="regression"),
            "principal axis": fx.boundary_direction(region, method="principal-axis"),
        }
    display(pd.DataFrame(directions).T.round(2))

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The line fitted to the trench (teal) by regression, and the ellipses \u0394s = 1\u00b0 for \u03b7 = 2, 3 and 4, in Chile and in Japan.", "name": "fig-boundary-ellipses"}, "image": {"alt": "Two maps, each with a dashed straight line along the trench and three nested ellipses of equal area stretched along that line."}}
if book.is_default("study"):
    figure, axes = plt.subplots(1, 2, figsize=(7.4, 4), width_ratios=(1, 1.6))
    for ax, name, title in zip(axes, directions, ("Chile", "Japan"), strict=True):
        plots.boundary_ellipses(fx.studies.get_study(name).region, "regression", ax=ax).set_title(
            title
        )
    plt.show()

# %% [markdown]
# ## On real data
#
# First we let the training events of a study speak for themselves. Here distances and directions are those on the ground.

# %%
setup = fx.studies.get_study(study)
training = setup.catalog().between(setup.train_start, setup.train_end)
found = fx.effects(training)
local = fx.fit(training, "auto", ingredients=["magnitude-scaling", "local-ellipses"])

# %% tags=["hide-input"] mystnb={"figure": {"caption": "Left: the directions from parents to their offspring, with those that the fitted ellipse implies. Right: ellipses that may turn from place to place, all drawn with one area.", "name": "fig-directions"}, "image": {"alt": "A histogram of directions that is highest near east-west and lowest near north-south, beside a map of Chile covered in nearly round ellipses."}}
figure, (left, right) = plt.subplots(1, 2, figsize=(7.4, 3.8))
plots.direction_curve(found, ax=left)
plots.ellipse_map(local, ax=plots.basemap(setup.region, ax=right, geography=setup.geography))
plt.show()

# %% tags=["remove-input"]
book.say(book.answer(found, 2, setup.name))
book.say(
    r"""That is *across* the trench, though {numref}`fig-maule-week` is so plainly along it. Chile A holds no great earthquake,
    and only a great rupture is long enough to feel the trench. A small one breaks a few kilometres of fault, and at that
    scale the errors of location can set the shape. With the stations on land to the east, they may well be longest from
    east to west.""",
    if_default="study",
)

# %% [markdown]
# The test is of one ellipse for the whole region, so faults of different strikes can cancel. The map in {numref}`fig-directions`
# shows whether they might. It comes from [`auto`](12_building_auto.ipynb), which we *told* to use local ellipses, so it describes
# the catalog and tests nothing.
#
# ### Does it predict better?
#
# The paper fits $\eta$ from 1 to 4, and up to 6 in Chile C, and reports which did best in the forecast year. That describes
# the year, but a forecaster must choose before it begins. So we hold out the last fifth of each *training* period, and take each
# ellipse's gain over circles. The direction is the study's own. A study that has none gets that of its trench, or else the long axis of its epicentres.

# %%
gains = {}
for name in book.studies_to_validate(study, validated):
    other = fx.studies.get_study(name)
    known = other.catalog()
    events = known.between(other.train_start, other.train_end)
    settings = other.paper_settings(known)
    for eta in sorted(set(ratios) - {1}):
        label = f"{other.name}, {eta:g}:1 at {settings['theta']:.0f}°"
        gains[label] = book.held_out_gain(events, f"CS-{eta:g}:1", "CS-1:1", **settings)
book.gain_table(gains)

# %% tags=["remove-input"]
book.say(f"Over circles, these ellipses are {book.count_gains(gains)}.")

# %% [markdown]
# ## What this means
#
# One $\eta$ must serve every parent and every distance. The likelihood is decided by the typical pair, which is close and has a
# small parent, and it charges for an ellipse that such pairs do not follow. What they do follow is the faults' shape blurred by the
# network's errors, so check a direction against both before you read it as geology. A ranking of map cells depends more on the
# far reach of $g$, and can favour ellipses that the likelihood does not. [The synthesis](15_synthesis.ipynb) has both scores for
# the paper's forecast years.
#
# ## Exercises
#
# :::{admonition} Exercise 1
# :class: exercise
#
# The paper's models treat degrees of longitude and latitude as a plane. What does a circle on the ground at 32°S look like
# in that plane?
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
#
# A degree of longitude is shorter than one of latitude by the factor $\cos 32° \approx 0.85$. The circle becomes an ellipse
# with $\eta = 1 / \cos 32° \approx 1.18$ that points *east*, across Chile's trench. So `CS-1:1` in degrees is already a little
# stretched from north to south on the ground. With `units="km"`, `fx.fit` works in true distances, as `fx.effects` does.
# :::
#
# :::{admonition} Exercise 2
# :class: exercise
#
# A boundary runs due north, with small wiggles to east and west. What do the two formulas for $\theta$ give?
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
#
# Here $s_{yy}$ is large, $s_{xx}$ is small and $s_{xy} \approx 0$. The regression's slope is a ratio of two small numbers. If the
# wiggles are symmetric it is 0, and the line points east. For the principal axis, $2 \theta$ is the angle of the vector
# $(s_{xx} - s_{yy},\, 2 s_{xy})$, which is 180°, so $\theta = 90°$.
# :::
#
# :::{admonition} Exercise 3
# :class: exercise
#
# Let $g$ be a Gaussian with the covariance $\sigma^2 S$. Derive an M step for $\theta$ and $\eta$, and try it on the true pairs of the
# simulation.
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
#
# The part of $Q$ that holds the covariance is a weighted Gaussian log-likelihood, so the best $\sigma^2 S$ is
# $C = \sum p_{ij}\, \mathbf r_{ij} \mathbf r_{ij}^\top / \sum p_{ij}$. Its leading eigenvector gives $\theta$. The eigenvalues of $S$ are $\eta$ and
# $1 / \eta$, so $\eta$ is the square root of the ratio of those of $C$. With heavy tails a few distant pairs dominate $C$, which makes
# this estimate fragile on real data.
# :::

# %% tags=["hide-cell"]
variances, vectors = np.linalg.eigh(np.cov(dx, dy))
direction = np.degrees(np.arctan2(*vectors[::-1, 1])) % 180
print(f"η = {np.sqrt(variances[1] / variances[0]):.1f}, θ = {direction:.0f}°")

# %% [markdown]
# ## Further reading
#
# {cite:t}`ogata1998` gives large events ellipses of their own. {cite:t}`gordon2021` estimate how triggering depends on the angle
# to the local fault.
