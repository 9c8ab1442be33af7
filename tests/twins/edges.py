"""The share of a round kernel that lies inside a polygon, by casting rays and in closed form."""

import numpy as np


def mass_inside(source, outline, within, rays=7200):
    """The mean over directions of Σ ± within(r), r being where a ray leaves (+) or enters (−).

    `within(r)` is the kernel's mass within elliptical distance r of the parent.
    """
    corners = (outline - source[:2]) @ source[[4, 5, 5, 6]].reshape(2, 2)
    sides = np.roll(corners, -1, axis=0) - corners
    angles = 2 * np.pi * (np.arange(rays) + 0.37) / rays
    cosine, sine = np.cos(angles)[:, None], np.sin(angles)[:, None]
    facing = cosine * sides[:, 1] - sine * sides[:, 0]
    radius = (corners[:, 0] * sides[:, 1] - corners[:, 1] * sides[:, 0]) / facing
    along = (corners[:, 0] * sine - corners[:, 1] * cosine) / facing
    crossed = (radius > 0) & (along >= 0) & (along < 1)
    return np.sign(facing[crossed]) @ within(radius[crossed]) / rays


def cauchy_mass_in_box(x, y, box, d):
    """The mass in (west, east, south, north) of the power law with q = 3/2: a solid angle."""

    def corner(a, b):
        return np.arctan(a * b / np.sqrt(d * (a**2 + b**2 + d))) / (2 * np.pi)

    west, east, south, north = box[0] - x, box[1] - x, box[2] - y, box[3] - y
    return corner(east, north) - corner(west, north) - corner(east, south) + corner(west, south)
