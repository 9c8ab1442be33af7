"""Figures in one style. Each function draws on `ax`, or on a new figure, and returns the axes."""

from flexetas.plots.anisotropy import boundary_ellipses, ellipse_map
from flexetas.plots.bands import (
    background_band_map,
    background_change_map,
    band_curve,
    productivity_significance_map,
)
from flexetas.plots.catalogs import (
    catalog_map,
    completeness_history,
    event_rate_map,
    latitude_time,
    mark_events,
)
from flexetas.plots.changes import rate_history
from flexetas.plots.continuations import continuation_fan
from flexetas.plots.diagnostics import (
    branching_curve,
    family_tree,
    magnitude_distribution,
    residual_map,
    super_thinning_map,
    time_residuals,
)
from flexetas.plots.effects import direction_curve, spreading_curve, zone_intervals, zone_map
from flexetas.plots.fields import field_map, share_scale
from flexetas.plots.forecasts import forecast_map, roc_curves
from flexetas.plots.maps import basemap, map_panels
from flexetas.plots.parts import (
    background_map,
    distance_curve,
    lag_curve,
    productivity_curve,
    productivity_map,
    relative_productivity_map,
    triggering_map,
)
from flexetas.plots.player import forecast_player
from flexetas.plots.style import COLOURS, use_style

__all__ = [
    "COLOURS",
    "background_band_map",
    "background_change_map",
    "background_map",
    "band_curve",
    "basemap",
    "boundary_ellipses",
    "branching_curve",
    "catalog_map",
    "completeness_history",
    "continuation_fan",
    "direction_curve",
    "distance_curve",
    "ellipse_map",
    "event_rate_map",
    "family_tree",
    "field_map",
    "forecast_map",
    "forecast_player",
    "lag_curve",
    "latitude_time",
    "magnitude_distribution",
    "map_panels",
    "mark_events",
    "productivity_curve",
    "productivity_map",
    "productivity_significance_map",
    "rate_history",
    "relative_productivity_map",
    "residual_map",
    "roc_curves",
    "share_scale",
    "spreading_curve",
    "super_thinning_map",
    "time_residuals",
    "triggering_map",
    "use_style",
    "zone_intervals",
    "zone_map",
]
