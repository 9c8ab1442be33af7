"""Models with one known feature planted in them, to test whether a fit finds it."""

from dataclasses import replace

import numpy as np

from flexetas.arguments import number
from flexetas.catalogs.region import Region
from flexetas.grids.fields import Field
from flexetas.models.model import Model
from flexetas.models.presets import etas_model


def planted_model(
    *, contrast: float = 1, axis_ratio: float = 1, theta: float = 0, spreading: float = 1
) -> Model:
    """ETAS on [0, 6]², in degrees, with the features that are asked for. Call its `simulate`.

    There are 0.3 background events a day, spread evenly, with magnitudes from 4 to 7.

    Parameters
    ----------
    contrast
        α east of x = 3 over α west of it. The two levels average 1.
    axis_ratio, theta
        η of the ellipse in which offspring fall, and its direction in degrees from east.
    spreading
        Offspring that come after 3 days fall this many times as far away as earlier ones.
    """
    contrast = number(0.01, 100)("contrast", contrast)
    spreading = number(0.1, 10)("spreading", spreading)
    model, late = (
        etas_model(
            Region.box(0, 6, 0, 6),
            min_magnitude=4,
            background_rate=0.3,
            k=0.06,
            a=1.0,
            c=0.3,
            p=1.3,
            d=0.006 * stretch**2,
            q=3,
            axis_ratio=axis_ratio,
            theta=theta,
            max_magnitude=7,
            units="degrees",
        )
        for stretch in (1, spreading)
    )
    g = model.triggering
    levels = np.array([[1, contrast]] * 2) * 2 / (1 + contrast)
    # A field is flat beyond its extent, so this narrow one is a step at the region's centre.
    alpha = Field(np.array([-1e-3, 1e-3, 0, 1]), levels)
    return replace(
        model,
        name="planted",
        productivity=replace(model.productivity, by_place=alpha),
        triggering=replace(g, density=np.where(g.lags < 3, g.density, late.triggering.density)),
    )


def six_events() -> np.ndarray:
    """The catalog that the first chapters work by hand: ten days in a square of 1°.

    The four rows are the time in days, x and y in degrees, and the magnitude.
    """
    return np.array(
        [
            [1.0, 3.0, 3.2, 3.3, 5.0, 7.0],
            [0.25, 0.60, 0.69, 0.74, 0.10, 0.51],
            [0.75, 0.40, 0.47, 0.38, 0.12, 0.32],
            [4.5, 6.0, 5.2, 4.2, 4.0, 4.3],
        ]
    )
