"""Models with one known feature planted in them, to test whether a fit finds it."""

from dataclasses import replace

import numpy as np

from flexetas.arguments import number
from flexetas.catalogs.region import Region
from flexetas.models.model import Model
from flexetas.models.presets import etas_model
from flexetas.numerics.fields import Field


def planted_model(
    *,
    contrast: float = 1,
    axis_ratio: float = 1,
    theta: float = 0,
    spreading: float = 1,
    gamma: float = 0,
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
    gamma
        As in `etas_model`: each unit of the parent's magnitude stretches distances by e^(γ / 2).

    Examples
    --------
    >>> import flexetas as fx
    >>> truth = fx.studies.planted_model(contrast=3)
    >>> truth.relative_productivity([1, 5], 3)
    array([0.5, 1.5])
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
            gamma=gamma,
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
