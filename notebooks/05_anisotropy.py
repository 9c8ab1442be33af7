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
# [strike](../book/primer.md#faults), while its width is foreshortened. At a subduction zone the strike follows the trench. Should
# the circles be ellipses, and if so, how long and pointing which way?
#
# You need [kernel MISD](03_misd.ipynb) and [both scores](08_scoring.ipynb). You will be able to fit an elliptical $g$, and to
# choose its shape without hindsight. You can also [run this chapter](../book/running.md).

# %% tags=["parameters"]
axis_ratio = 3  # of the planted ellipse
theta = 60  # its direction, in degrees counterclockwise from east
days = 3000  # the length of the simulated catalog
ratios = [1, 2, 3, 4]  # the candidates for η
validated = ["chile-a", "japan-a"]  # the studies in which η is chosen
seed = 0

# %% tags=["hide-input"]
from flexetas.studies.parameters import check_parameters, print_caveats

check_parameters(globals())
print_caveats()

import functools
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import flexetas as fx
from flexetas import plots

plots.use_style()
# The chapters on Chile and Japan discuss these catalogs' completeness and mixed magnitudes.
warnings.filterwarnings("ignore", ".*(completeness|types are mixed)", fx.FlexetasWarning)
START, DAY = np.datetime64("2000-01-01"), np.timedelta64(1, "D")

# %% [markdown]
# ## A long rupture
#
# {numref}`fig-maule-week` shows the week after the Maule earthquake of 2010. The events fill a strip along the trench,
# several times as long as it is wide. A circle that reached its ends would spend most of its probability in the Andes
# and the open ocean.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The first week of the Maule sequence. The teal line is the trench.", "name": "fig-maule-week"}, "image": {"alt": "A map of central Chile with a long cloud of epicentres parallel to the coast and the trench, and a star at the great earthquake."}}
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
# We give [the planted model](04_productivity.ipynb) an ellipse, and look at where children really fell relative to their parents. Two lines of NumPy give the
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
    model = fx.fit(catalog.between(START, split), f"CS-{eta}:1", theta=direction)
    return model.likelihood(catalog, split, catalog.end)


def over_circles(eta, direction):
    return fx.information_gain(held_out(eta, direction), held_out(1, 0))


by_ratio = {eta: over_circles(eta, theta) for eta in sorted({1.5, 2, 3, 4, 6, axis_ratio})}
angles = sorted((theta + turn) % 180 for turn in range(0, 180, 30))
by_angle = {angle: over_circles(axis_ratio, angle) for angle in angles}

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The gain over circles on held-out simulated events, with 95% intervals. Left: by axis ratio, at the true direction. Right: by direction, at the true ratio. Dashed lines mark the truth.", "name": "fig-choosing-ellipse"}, "image": {"alt": "The gain has a broad hump over the axis ratio, and a sharp peak at the true direction with large losses at right angles to it."}}
figure, axes = plt.subplots(1, 2, figsize=(7.2, 2.8), sharey=True)
for ax, gains, true in zip(axes, (by_ratio, by_angle), (axis_ratio, theta % 180), strict=True):
    values, highs = np.array([(gain.per_event, gain.interval[1]) for gain in gains.values()]).T
    ax.errorbar(list(gains), values, highs - values, marker="o", ms=4, lw=1.2)
    ax.axhline(0, color="grey", lw=0.7)
    ax.axvline(true, color=plots.COLOURS[1], lw=1, ls="--")
axes[0].set(xlabel="Axis ratio η", ylabel="Gain per event")
axes[1].set(xlabel="Direction θ (degrees)", xticks=list(by_angle))
plt.show()

# %% [markdown]
# {numref}`fig-choosing-ellipse` holds two lessons. The top of the curve over $\eta$ is broad, so neighbouring ratios are
# hard to tell apart. And the direction matters more than the ratio: an ellipse that points the wrong way is far worse
# than a circle.
#
# ## The direction, from the plate boundary
#
# For real regions {cite:t}`kwon` take $\theta$ from geology instead of from the catalog. The PB2002 model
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
# The paper uses the regression of latitude on longitude, and so do the named studies. It fails for a boundary that runs
# north to south (Exercise 2), so elsewhere the package's default is the principal axis.

# %%
published = fx.studies.published_studies()["published_theta_deg"]
directions = {}
for name in ("chile-a", "japan-a"):
    region = fx.studies.get_study(name).region
    directions[name] = {
        "published": published[name],
        "regression": fx.boundary_direction(region, method="regression"),
        "principal axis": fx.boundary_direction(region, method="principal-axis"),
    }
pd.DataFrame(directions).T.round(2)

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The line fitted to the trench (teal) by regression, and the ellipses \u0394s = 1\u00b0 for \u03b7 = 2, 3 and 4, in Chile and in Japan.", "name": "fig-boundary-ellipses"}, "image": {"alt": "Two maps, each with a dashed straight line along the trench and three nested ellipses of equal area stretched along that line."}}
figure, axes = plt.subplots(1, 2, figsize=(7.4, 4), width_ratios=(1, 1.6))
for ax, name, title in zip(axes, directions, ("Chile", "Japan"), strict=True):
    plots.boundary_ellipses(fx.studies.get_study(name).region, "regression", ax=ax).set_title(title)
plt.show()

# %% [markdown]
# ## The ratio, from the training data
#
# The paper fits $\eta$ from 1 to 4, and up to 6 in Chile C, and reports which did best in the forecast year. That describes
# the year, but a forecaster must choose before it begins. So we hold out the last year of each *training* period, and compare
# each ellipse with circles by both scores. The brackets hold 95% intervals.


# %%
def with_interval(value, interval, digits):
    return "{:+z.{n}f} ({:+z.{n}f}, {:+z.{n}f})".format(value, *interval, n=digits)


circles, rows = {}, {}
for name in validated:
    setup = fx.studies.get_study(name)
    known, year = setup.catalog(), (setup.train_end - 365 * DAY, setup.train_end)
    earlier = known.between(setup.train_start, year[0])
    models = {eta: fx.fit(earlier, f"CS-{eta}:1", theta=setup.theta) for eta in {1, *ratios}}
    circles[name] = models.pop(1)
    likelihood = circles[name].likelihood(known, *year)
    forecast = circles[name].forecast(known, *year, kind="start-of-day")
    for eta, model in sorted(models.items()):
        gain = fx.information_gain(model.likelihood(known, *year), likelihood)
        test = fx.compare(model.forecast(known, *year, kind="start-of-day"), forecast, known)
        rows[f"{name}, {eta}:1"] = {
            "held-out gain": with_interval(gain.per_event, gain.interval, 2),
            "lead in partial AUC": with_interval(test.auc_difference, test.auc_interval, 3),
        }
pd.DataFrame(rows).T

# %% [markdown]
# In these two years circles have the best likelihood, and the longer the ellipse, the greater the loss. The partial AUC agrees in
# Chile A. In Japan A it leans toward ellipses, but within chance.
#
# ## Why circles can win
#
# How can that be, when {numref}`fig-maule-week` is so plainly long? We can ask the same catalogs directly. In the fit with
# circles, measure the angle $\varphi$ from each triggered event's likeliest parent to the event, and average
# $\cos 2 (\varphi - \theta)$. This **alignment** is 1 if every child lies along the trench, and −1 if all lie across it. For an
# ellipse of the ratio $\eta$ along the trench it is $(\eta - 1) / (\eta + 1)$, which is already 1/3 at 2:1.
#
# With no preferred direction it would be 0, were it not for the map. A circle on the ground is an ellipse in degrees, and
# points east (Exercise 1). The last column gives the alignment of such circles.


# %%
def alignment(model, theta):
    dx, dy = offsets(fx.family_trees(model))
    cosine = pd.Series(np.cos(2 * (np.arctan2(dy, dx) - np.radians(theta))))
    band = np.where(np.hypot(dx, dy) < 0.1, "within 0.1°", "beyond")
    row = cosine.groupby(band).agg(lambda each: f"{each.mean():z.2f} ± {each.sem():.2f}")
    eta = 1 / np.cos(np.radians(model.catalog.latitude))
    null = np.mean((eta - 1) / (eta + 1)) * np.cos(2 * np.radians(theta))
    return {**row[::-1], "circles": f"{null:z.2f}"}


rows = {"planted": alignment(fx.fit(catalog, "CS-1:1"), theta)}
for name, model in circles.items():
    rows[name] = alignment(model, fx.boundary_direction(model.region, method="regression"))
pd.DataFrame(rows).T

# %% [markdown]
# With a planted ellipse the pairs line up, near and far. In Chile A and Japan A they are just what circles on the ground
# would give. Neither period holds a great earthquake, and only a great rupture is long enough to feel the trench. A small one
# breaks a few kilometres of fault, and at that scale the errors of location can hide any shape.
#
# ## What this means
#
# One $\eta$ must serve every parent and every distance. In these catalogs the typical pair shows no direction, and the likelihood
# charges for an ellipse that it does not need. A ranking of map cells depends more on the far reach of $g$, and can favour ellipses
# in a year whose events fall along the trench. [The synthesis](synthesis.ipynb) adds the forecast years, and gives the verdict.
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
# stretched from north to south on the ground. With `units="km"`, `fx.fit` works in true distances.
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
