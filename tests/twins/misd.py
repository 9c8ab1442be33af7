"""Kernel MISD with every pair and every kernel written out: no lattice, mesh or acceleration."""

from types import SimpleNamespace

import numpy as np
from scipy.stats import norm

H0, H_G = 0.5, 0.2  # The bandwidths of μ and α, in degrees, and of g, in units of σ.
MIN_DISTANCE, MIN_H_KAPPA = 0.01, 0.05  # Floors, since epicentres and magnitudes are rounded.


def gaussian(squared_distance, h):
    return np.exp(-squared_distance / (2 * h**2)) / (2 * np.pi * h**2)


def abramson(squared_distance, weights):
    """h_i = h0 f^(-1/2) / γ, where f is the pilot density and γ the geometric mean of f^(-1/2)."""
    widths = (gaussian(squared_distance, H0) @ weights) ** -0.5
    return H0 * widths / np.exp(np.log(widths).mean())


def elliptical(dx, dy, eta, theta):
    """Δs: the offset along θ counts 1 / √η times, and that across it √η times."""
    cos, sin = np.cos(np.radians(theta)), np.sin(np.radians(theta))
    return np.sqrt((dx * cos + dy * sin) ** 2 / eta + (dy * cos - dx * sin) ** 2 * eta)


def magnitude_kernels(at, magnitudes, k):
    gaps = np.abs(at[:, None] - magnitudes)
    h = np.maximum(np.sort(gaps, axis=1)[:, k], MIN_H_KAPPA)
    return np.exp(-0.5 * (gaps / h[:, None]) ** 2)


def leave_one_out_error(magnitudes, offspring, k):
    others = magnitude_kernels(magnitudes, magnitudes, k) * (1 - np.eye(len(magnitudes)))
    return ((offspring - others @ offspring / others.sum(axis=1)) ** 2).sum()


def log_kernels(values):
    """[a, b]: the density at pair a's Δs or Δt of the edge-corrected kernel on pair b's."""
    sigma = np.log1p(values).std()
    u = np.log1p(values) / sigma
    kernels = norm.pdf(u[:, None], u, H_G) / norm.cdf(u / H_G)[:, None]
    return kernels / (sigma * (1 + values))[:, None]


def fit(x, y, time, magnitude, box, duration, varying, separable, eta, theta, choices_of_k):
    """Events are in time order, in degrees and days. `box` is (west, east, south, north)."""
    dx, dy, lag = (values[:, None] - values for values in (x, y, time))
    earlier, squared = lag > 0, dx**2 + dy**2  # [i, j], for a child i and a parent j.
    distance = np.maximum(elliptical(dx, dy, eta, theta)[earlier], MIN_DISTANCE)
    near, soon = log_kernels(distance), log_kernels(lag[earlier])
    near_and_soon = near * soon
    west, east, south, north = box
    q = norm.cdf(east, x, H0) - norm.cdf(west, x, H0)
    q *= norm.cdf(north, y, H0) - norm.cdf(south, y, H0)
    # The last event has had no chance of offspring, so κ and α leave it out.
    alpha_kernels = gaussian(squared[:, :-1], abramson(squared[:-1, :-1], np.ones(len(x) - 1)))

    # The start: the background and each earlier event are equally likely.
    p_ii = 1 / (earlier.sum(axis=1) + 1)
    p_ij = earlier * p_ii[:, None]
    for _ in range(2000):
        # Step 1: the background.
        mu = gaussian(squared, abramson(squared, p_ii)) @ p_ii / (q * duration)

        # Step 2: productivity by magnitude.
        n = p_ij.sum(axis=0)[:-1]
        k = min(choices_of_k, key=lambda k: leave_one_out_error(magnitude[:-1], n, k))
        kernels = magnitude_kernels(magnitude, magnitude[:-1], k)
        kappa = kernels @ n / kernels.sum(axis=1)

        # Step 3: productivity by place.
        alpha = np.ones(len(x))
        if varying:
            a_star = n.sum() / kappa[:-1].sum()
            alpha = (alpha_kernels @ n) / (alpha_kernels @ kappa[:-1]) / a_star

        # Step 4: the triggering density.
        shares = p_ij[earlier] / p_ij.sum()
        g0 = (near @ shares) * (soon @ shares) if separable else near_and_soon @ shares
        g = np.zeros_like(p_ij)
        g[earlier] = g0 / (2 * np.pi * distance)

        # Step 5: the probabilities.
        triggering = alpha * kappa * g
        intensity = mu + triggering.sum(axis=1)
        before, p_ij, p_ii = p_ij, triggering / intensity[:, None], mu / intensity
        if np.abs(p_ij - before).max() < 1e-5:
            return SimpleNamespace(p_ii=p_ii, p_ij=p_ij, mu=mu, kappa=kappa, alpha=alpha, g=g)
    raise RuntimeError("No convergence.")
