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
# # Non-separable triggering
#
# Every model so far has written the triggering density as a product, $g_1(\text{distance})\, g_2(\text{lag})$. That says that
# *where* an aftershock falls has nothing to do with *when*. Yet aftershock zones are often seen to widen as the weeks pass. Can
# we estimate distance and lag together, and what would an interaction between them look like?
#
# You need [kernel MISD](03_misd.ipynb), [the information gain](04_scoring.ipynb) and the distance $\Delta s$ of
# [the last chapter](07_anisotropy.ipynb). You will be able to smooth a density on a log scale, and to tell an interaction from
# the smoother's artefacts. You can also [run this chapter](../book/running.md).

# %% tags=["parameters"]
spreading = 3  # planted: offspring after 3 days fall this many times as far away
days = 4000  # the length of the simulated catalogs
study = "chile-b"  # the real catalog: a named study, or the path of a study file
# For held-out tests. If only `study` is changed, they use that one.
validated = ["chile-a", "chile-b", "chile-c", "japan-a", "japan-b"]
seed = 0

# %% tags=["hide-input"]
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.special import ndtr

import flexetas as fx
from flexetas import book, plots

book.start(
    "interaction",
    globals(),
    spreading=book.number(0.2, 10, closed=True),
    days=book.number(300, whole=True),
)
plots.use_style()
if book.is_default("study", "validated"):
    # The chapters on Chile and Japan discuss these catalogs' completeness and mixed magnitudes.
    warnings.filterwarnings("ignore", ".*(completeness|types are mixed)", fx.FlexetasWarning)
START, DAY = np.datetime64("2000-01-01"), np.timedelta64(1, "D")

# %% [markdown]
# ## A planted interaction
#
# We change [the planted model](06_productivity.ipynb) so that offspring who come after 3 days fall `spreading` times as far from
# their parents as earlier ones. From a simulated catalog we keep the distance and lag of each true pair.

# %%
truth = fx.studies.planted_model(spreading=spreading)
catalog = truth.simulate(START, START + days * DAY, seed=seed)
x, y, t = catalog.longitude, catalog.latitude, (catalog.time - START) / DAY

child = np.flatnonzero(catalog.table["parent"] >= 0)
parent = catalog.table["parent"].to_numpy()[child]
distance = np.hypot(x[child] - x[parent], y[child] - y[parent])
lag = t[child] - t[parent]
early, late = np.median(distance[lag < 3]), np.median(distance[lag > 3])
print(f"Median distance: {early:.2f}° in the first 3 days, {late:.2f}° later")

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The same pairs of parent and child, as they are and on the scale ln(1 + \u0394).", "name": "fig-two-scales"}, "image": {"alt": "Two scatter plots of distance against lag. In the first nearly all points are pressed against the left edge. In the second they spread out, and the cloud steps upward at a lag of three days."}}
figure, axes = plt.subplots(1, 2, figsize=(6.6, 2.8))
for ax, scale in zip(axes, (np.asarray, np.log1p), strict=True):
    ax.plot(scale(lag), scale(distance), ".", ms=2.5, alpha=0.5)
axes[0].set(xlabel="Lag Δt (days)", ylabel="Distance Δs (degrees)")
axes[1].set(xlabel="ln(1 + Δt)", ylabel="ln(1 + Δs)")
plt.show()

# %% [markdown]
# The first panel of {numref}`fig-two-scales` shows the difficulty. Nearly all the points are pressed against one edge, with a
# few strewn far out. A kernel narrow enough for the crowd would make a spike of each straggler, and one wide enough for the
# stragglers would flatten the crowd. The second panel, on the scale that {cite:t}`kwon` use, is much more even.
#
# ## Smoothing on a log scale
#
# Let $g_0(\Delta s, \Delta t)$ be the joint density of distance and lag, so that $g = g_0 / 2 \pi \Delta s$ as in {eq}`eq-ring`. It is
# **separable** if it is the product of its two marginal densities, that is, if distance and lag are independent. We estimate it
# in three steps.
#
# **Transform.** Give each pair the coordinates
#
# $$
# u = \frac{\ln (1 + \Delta s)}{\sigma_s}, \quad v = \frac{\ln (1 + \Delta t)}{\sigma_t},
# $$
#
# in degrees and days. Each $\sigma$ is the standard deviation of its logarithm over all pairs of events, which lets one bandwidth
# serve both axes.
#
# **Smooth.** Put a Gaussian kernel of bandwidth $h = 0.2$ on each pair, with the weight $p_{ij}$:
#
# $$
# \begin{aligned}
# & g_0^*(u, v) \propto \frac{1}{\Phi(u / h)\, \Phi(v / h)} \\
# & \quad \times \sum_{j < i} p_{ij}\, G_h(u - u_{ij}) \\
# & \qquad\qquad \times G_h(v - v_{ij}).
# \end{aligned}
# $$ (eq-log-kernel)
#
# No pair has a negative $u$ or $v$, so near those edges a kernel finds data on one side only. The denominator, in which $\Phi$ is
# the normal distribution function, is the share of a kernel at $(u, v)$ that lies in the positive quadrant. In the corner it is
# 1/4, and the corner is where offspring are densest. The constant is set so that $g_0^*$ integrates to 1.
#
# **Transform back.** A small box must hold the same probability in both sets of coordinates:
# $g_0\, d\Delta s\, d\Delta t = g_0^*\, du\, dv$. Since $u$ depends only on $\Delta s$ and $v$ only on $\Delta t$, the **Jacobian** is the
# product of two derivatives,
#
# $$
# \begin{aligned}
# \frac{du}{d\Delta s} &= \frac{1}{\sigma_s (1 + \Delta s)}, \\
# \frac{dv}{d\Delta t} &= \frac{1}{\sigma_t (1 + \Delta t)}.
# \end{aligned}
# $$
#
# With the ring, this gives the value that the E step needs:
#
# $$
# g = \frac{g_0^*(u, v)}{2 \pi \Delta s}\, \frac{du}{d\Delta s}\, \frac{dv}{d\Delta t}.
# $$ (eq-jacobian)
#
# Seen in days, the kernel at the lag $\Delta t$ has a width of about $h \sigma_t (1 + \Delta t)$. So the transform is a way to let the
# bandwidth grow with the lag, and the Jacobian lowers each kernel by as much as it has been widened.
#
# ## In NumPy
#
# We try this on the true pairs, whose weights are all 1. The kernel is a product, so the sum over pairs is one product of matrices.

# %%
i, j = np.tril_indices(len(t), -1)
sigma_s = np.log1p(np.hypot(x[i] - x[j], y[i] - y[j])).std()
sigma_t = np.log1p(t[i] - t[j]).std()


def kernels(grid, points, h=0.2):
    return np.exp(-0.5 * ((grid[:, None] - points) / h) ** 2) / ndtr(grid / h)[:, None]


def integral(table, rows, columns):
    return np.trapezoid(np.trapezoid(table, columns), rows)


ds, dt = np.geomspace(1e-4, 10, 300), np.geomspace(1e-4, 2 * days, 400)
u, v = np.log1p(ds) / sigma_s, np.log1p(dt) / sigma_t
star = kernels(u, np.log1p(distance) / sigma_s) @ kernels(v, np.log1p(lag) / sigma_t).T
star /= integral(star, u, v)
g0 = star / np.outer(sigma_s * (1 + ds), sigma_t * (1 + dt))

print(f"Integral over distance and lag: {integral(g0, ds, dt):.2f}")
print(f"Without the Jacobian: {integral(star, ds, dt):.0f}")
print(f"Kernel width near zero: {0.2 * sigma_s:.2f}° and {0.2 * sigma_t:.1f} days")

# %% [markdown]
# Note those widths. Below one degree and one day, $\ln(1 + \Delta)$ is nearly $\Delta$ itself, so the kernel stops narrowing. Whatever
# happens within a few kilometres or a few hours of the parent is blurred.
#
# ## The library call
#
# The letter **N** in a model's name asks for the **n**on-separable estimate of {eq}`eq-jacobian`. With **S**, the package smooths
# distance and lag one at a time and multiplies the results. We fit N to the planted catalog, and as a control to one with no
# interaction.
#
# To see an interaction, divide $g_0$ by the product of its marginals. The ratio is 1 everywhere for a separable density, and
# above 1 where a distance and a lag go together more often than independence would have it. A plainer summary is the
# median distance of the offspring that come at a given lag, which a separable model makes constant.


# %%
def median_distance(model, lags):
    r = np.geomspace(1e-3, 10, 2000)  # degrees, of 111 km
    rings = model.triggering_density(r, np.c_[lags]) * r**2  # mass per step of ln r
    return [111 * np.interp(0.5, row.cumsum() / row.sum(), r) for row in rings]


plain = fx.studies.planted_model().simulate(START, START + days * DAY, seed=seed + 1)
models = {
    "Planted": truth,
    "Estimated": fx.fit(catalog, "CN-1:1"),
    "Control": fx.fit(plain, "CN-1:1"),
}

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The interaction: g over the product of its marginals. Red is more than a separable density would give, and blue is less. Contours enclose about half and nine tenths of the offspring. The last panel has the median distance at each lag.", "name": "fig-interaction-planted"}, "image": {"alt": "Three colour plots over lag and distance. The planted one is a chequerboard, red for early and near and for late and far. The estimate is a blurred copy, and the control has the same pattern at long distances. In a fourth panel all three median distances rise with the lag, the control's later than the others."}}
figure, axes = plt.subplots(2, 2, figsize=(6.6, 5.2))
*maps, last = axes.flat
lags = np.geomspace(0.01, 300, 200)
for ax, (title, model), dashes in zip(maps, models.items(), (":", "-", "--"), strict=True):
    plots.triggering_map(model, view="interaction", ax=ax).set_title(title)
    last.plot(lags, median_distance(model, lags), dashes, label=title)
plots.share_scale([maps[0], maps[2], maps[1]], limits=(0.2, 5))
last.set(xscale="log", xlabel="Lag (days)", ylabel="Median distance (km)", ylim=0)
last.legend()
plt.show()

# %% tags=["remove-input"]
book.say(
    """Spreading shows in {numref}`fig-interaction-planted` as a chequerboard: early and near go together, and so do late and
    far. The estimate finds it, though the blur makes its median too large throughout.""",
    if_default="spreading days seed",
)
early, late = median_distance(models["Control"], [1, 100])
book.say(
    f"""The control should be white, and its median level. That median is {early:.0f} km after 1 day, and {late:.0f} km after
    100."""
)

# %% [markdown]
# The estimate is prone to an artefact, with a likely cause. An early child is unmistakable, so the data pin $g$ down at short lags. A late
# child looks much like a background event. There the $p_{ij}$ mostly repeat the current $g$, each step smooths it once more, and it
# creeps outward. So a picture of spreading at long lags is weak evidence by itself.
#
# ## A test of separability
#
# Another trap is that one $g$ serves parents of all sizes. If large parents differ from small ones both in the distance and in the
# timing of their recorded children, the mixture has an interaction, though nothing migrates (Exercise 3).
#
# [`fx.effects`](06_productivity.ipynb) avoids both. It lets distance and timing depend on the parent's magnitude, and leaves the longest
# lags with the background. Its one number for the interaction is the **spreading**: the distance of offspring after a `split` in the lag,
# over that of those before. A separable $g$ has a spreading of 1, wherever the split is. Errors of location pull it down: where they exceed the
# true distances it comes out about a tenth too low, so make little of a spreading just under 1.

# %%
simulated = {
    "the first catalog": fx.effects(catalog, split=3),
    "the control": fx.effects(plain, split=3),
}
pd.DataFrame({name: each.table.loc["spreading"] for name, each in simulated.items()}).T.round(3)

# %% tags=["remove-input"]
book.say("\n\n".join(book.answer(each, 3, name) for name, each in simulated.items()))

# %% [markdown]
# ## On real data
#
# We fit the paper's model to the training years of a study, and run the test on the same events. Nothing tells us where to split
# the lags, so we leave it to the default, which makes half of the offspring late.

# %%
setup = fx.studies.get_study(study)
known = setup.catalog()
real = setup.fit("VN-1:1", known)
found = fx.effects(known.between(setup.train_start, setup.train_end))

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The triggering density of VN-1:1 in a real catalog, and its interaction. The left colours give the share of all offspring that a box would hold if it spanned a factor of ten on each axis.", "name": "fig-interaction-chile"}, "image": {"alt": "Two colour plots over lag and distance. Most offspring lie at ten to fifty kilometres, over a wide range of lags. The interaction is pale inside the contours."}}
figure, axes = plt.subplots(1, 2, figsize=(7.4, 2.9))
plots.triggering_map(real, ax=axes[0]).set_title("Where offspring fall")
plots.triggering_map(real, view="interaction", ax=axes[1]).set_title("Interaction")
plt.show()

# %% [markdown]
# {numref}`fig-interaction-chile` mixes parents of all sizes. {numref}`fig-spreading` allows for their magnitudes, and shows what the
# test sees.

# %% tags=["hide-input"] mystnb={"figure": {"caption": "The distance of offspring against their lag, scaled to a parent at the threshold magnitude. The dashed line parts early from late.", "name": "fig-spreading"}, "image": {"alt": "A nearly level line of median distance against lag, inside a band for the quartiles."}}
plots.spreading_curve(found).figure.set_size_inches(6, 2.8)
plt.show()

# %% tags=["remove-input"]
book.say(book.answer(found, 3, setup.name))
book.say(
    """Chile B is the years from the Maule earthquake on. It has many pairs, but one sequence holds most of them, and one
    sequence cannot show what sequences usually do. That is why the interval is so wide.""",
    if_default="study",
)

# %% [markdown]
# ### Does it predict better?
#
# Once more we hold out the last fifth of each training period, and report the gain of N over S. The two simulated catalogs set the scale.

# %%
scale = {
    name: book.held_out_gain(events, "CN-1:1", "CS-1:1")
    for name, events in ((f"spreading of {spreading:g}", catalog), ("control", plain))
}
gains = {}
for name in book.studies_to_validate(study, validated):
    other = fx.studies.get_study(name)
    training = other.catalog().between(other.train_start, other.train_end)
    gains[other.name] = book.held_out_gain(training, "CN-1:1", "CS-1:1")
book.gain_table(scale | gains)

# %% tags=["remove-input"]
book.say(f"Over S, in the real catalogs, N is {book.count_gains(gains)}.")

# %% [markdown]
# ## What this means
#
# The picture shows any pattern, artefacts included. The test asks whether the offspring of parents of one size move with the lag. The
# held-out gain asks whether N forecasts better, which it can do by mimicking the mixture of sizes. So the three need not agree.
# [The synthesis](15_synthesis.ipynb) adds the paper's forecast years.
#
# We now have the whole family. A name such as `VN-2:1` picks a **V**arying or **C**onstant $\alpha$, a **N**on-separable or **S**eparable $g$,
# and an axis ratio. The [next chapter](09_simulation_study.ipynb) repeats the paper's test of it on simulated catalogs.
#
# ## Exercises
#
# :::{admonition} Exercise 1
# :class: exercise
#
# Omori's law with $p = 1$ has a density proportional to $1 / (\Delta t + c)$. What is the density of $y = \ln(\Delta t + c)$? What does that say
# about the 1 in $\ln(1 + \Delta t)$?
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
#
# Multiply by $d\Delta t / dy = \Delta t + c$: the density of $y$ is constant. A kernel estimate has no bias on a constant, so the ideal offset is
# $c$ itself. The [ETAS fit to Chile](02_etas.ipynb) put $c$ at a few hundredths of a day. With an offset of a whole day, a sharp peak remains at
# $v = 0$, and the kernel flattens it. The 1 also hides a choice of units: in hours or kilometres the same formula would be another estimator.
# :::
#
# :::{admonition} Exercise 2
# :class: exercise
#
# A planar density $g$ is smooth at the parent's epicentre. How does $g_0$ behave as $\Delta s \to 0$, and what does {eq}`eq-jacobian` do there?
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
#
# $g_0 = 2 \pi \Delta s\, g$ goes to 0, since small rings have little area. A kernel estimate of $g_0$ stays positive at 0, so the estimate of $g$ grows
# like $1 / \Delta s$. Its integral is finite, but two events at one epicentre would get an infinite rate. This is why the package keeps $\Delta s$
# above `min_distance`.
# :::
#
# :::{admonition} Exercise 3
# :class: exercise
#
# Half of all offspring have small parents and the separable density $a_1(\Delta s)\, a_2(\Delta t)$. The other half have large parents and the density
# $b_1(\Delta s)\, b_2(\Delta t)$. When is the mixture separable?
# :::
#
# :::{admonition} Solution
# :class: dropdown solution
#
# The mixture, less the product of its marginals, is
#
# $$
# \begin{aligned}
# & \tfrac12 (a_1 a_2 + b_1 b_2) \\
# & \quad - \tfrac14 (a_1 + b_1)(a_2 + b_2) \\
# & = \tfrac14 (a_1 - b_1)(a_2 - b_2).
# \end{aligned}
# $$
#
# It vanishes only if the two kinds of parent agree in distance or agree in lag. If the recorded children of large parents are both farther and
# later, we get a chequerboard, as from true spreading, though no single sequence spreads.
# :::
#
# ## Further reading
#
# {cite:t}`wand1994` shows how to compute such kernel estimates quickly on a grid. {cite:t}`marsan2008` estimate triggering over
# distance and lag with histograms.
