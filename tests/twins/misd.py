"""Kernel MISD with every pair and every kernel written out: no lattice, mesh or acceleration.

It makes the choices that the book lists under departures from the paper: each kernel of μ is
divided by its own mass in the region, μ's pilot is weighted by p_ii and α's is not, Δs and the
bandwidth of κ have floors, and g is scaled to integrate to 1.
"""

from types import SimpleNamespace

import numpy as np
from scipy.special import ndtr

from tests.twins.lookup import mahalanobis

BANDWIDTH, TRIGGERING_BANDWIDTH, MIN_DISTANCE, MIN_MAGNITUDE_BANDWIDTH = 0.5, 0.2, 0.01, 0.05


def gaussian(squared, width):
    return np.exp(-squared / (2 * width**2)) / (2 * np.pi * width**2)


def abramson(squared, weights):
    widths = (gaussian(squared, BANDWIDTH) @ weights) ** -0.5
    return BANDWIDTH * widths / np.exp(np.log(widths).mean())


def magnitude_kernels(at, magnitudes, k):
    gaps = np.abs(at[:, None] - magnitudes)
    widths = np.maximum(np.sort(gaps, axis=1)[:, k], MIN_MAGNITUDE_BANDWIDTH)
    return np.exp(-0.5 * (gaps / widths[:, None]) ** 2)


def leave_one_out_error(magnitudes, offspring, k):
    others = magnitude_kernels(magnitudes, magnitudes, k) * (1 - np.eye(len(magnitudes)))
    return ((offspring - others @ offspring / others.sum(axis=1)) ** 2).sum()


class LogKernels:
    """Edge-corrected kernels in u = ln(1 + Δ) / σ, one for each pair, on a fine grid of u."""

    def __init__(self, values):
        self.sigma = np.log1p(values).std()
        self.u = np.log1p(values) / self.sigma
        self.grid = np.linspace(0, self.u.max() + 1.5, 400)
        self.on_grid = self.at(self.grid)

    def at(self, u):
        h = TRIGGERING_BANDWIDTH
        return np.exp(-0.5 * ((u[:, None] - self.u) / h) ** 2) / ndtr(u / h)[:, None]

    def masses(self):
        return np.trapezoid(self.on_grid, self.grid, axis=0)


def fit(x, y, time, magnitude, box, duration, varying, separable, axis_ratio, theta, ladder):
    """Iterate from p_ij = 1 / i until no probability moves by 1e-5. k is one of `ladder`."""
    dx, dy, lags = (values[:, None] - values for values in (x, y, time))
    earlier, squared = lags > 0, dx**2 + dy**2
    distance, lag = mahalanobis(dx, dy, axis_ratio, theta)[earlier], lags[earlier]
    space, clock = LogKernels(distance), LogKernels(lag)
    distance = np.maximum(distance, MIN_DISTANCE)
    near, soon = space.at(np.log1p(distance) / space.sigma), clock.at(clock.u)
    both = None if separable else near * soon
    jacobian = space.sigma * clock.sigma * (1 + distance) * (1 + lag) * 2 * np.pi * distance
    # Below its floor g is flat, which halves the mass that 1 / Δs would put there.
    floor = np.log1p(MIN_DISTANCE) / space.sigma
    space_masses, lag_masses = space.masses() - floor / 2 * space.on_grid[0], clock.masses()
    alpha_kernels = gaussian(squared[:, :-1], abramson(squared[:-1, :-1], np.ones(len(x) - 1)))

    own = 1 / (earlier.sum(axis=1) + 1)
    p = earlier * own[:, None]
    for _ in range(2000):
        h = abramson(squared, own)
        inside = (ndtr((box[1] - x) / h) - ndtr((box[0] - x) / h)) * (
            ndtr((box[3] - y) / h) - ndtr((box[2] - y) / h)
        )
        mu = gaussian(squared, h) @ (own / inside) / duration

        offspring = p.sum(axis=0)[:-1]
        k = min(ladder, key=lambda k: leave_one_out_error(magnitude[:-1], offspring, k))
        kernels = magnitude_kernels(magnitude, magnitude[:-1], k)
        kappa, alpha = kernels @ offspring / kernels.sum(axis=1), np.ones(len(x))
        if varying:
            alpha = (alpha_kernels @ offspring) / (alpha_kernels @ kappa[:-1])
            alpha /= offspring.sum() / kappa[:-1].sum()

        mass, g = p[earlier], np.zeros_like(p)
        if separable:
            g0 = (near @ mass) / (space_masses @ mass) * (soon @ mass) / (lag_masses @ mass)
        else:
            g0 = both @ mass / ((space_masses * lag_masses) @ mass)
        g[earlier] = g0 / jacobian

        terms = alpha * kappa * g
        intensity = mu + terms.sum(axis=1)
        before, p, own = p, terms / intensity[:, None], mu / intensity
        if np.abs(p - before).max() < 1e-5:
            return SimpleNamespace(own=own, p=p, mu=mu, kappa=kappa, alpha=alpha, g=g, k=k)
    raise AssertionError("The twin did not converge.")
