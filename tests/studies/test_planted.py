"""Each planted feature is there in the true family trees, and is absent unless asked for."""

import numpy as np
import pytest

import flexetas as fx


def true_pairs(**features):
    """The events, their parents' rows, and each child's offset (x + iy) and lag."""
    catalog = fx.studies.planted_model(**features).simulate("2000-01-01", "2100-01-01", seed=0)
    parents = catalog.table["parent"].to_numpy()
    child = np.flatnonzero(parents >= 0)
    place, parent = catalog.longitude + 1j * catalog.latitude, parents[child]
    lag = (catalog.time[child] - catalog.time[parent]) / np.timedelta64(1, "D")
    return catalog, parent, place[child] - place[parent], lag


@pytest.mark.parametrize("contrast", [1, 3])
def test_the_east_has_more_offspring_per_event(contrast):
    catalog, parent, _, _ = true_pairs(contrast=contrast)
    children, east = np.bincount(parent, minlength=len(catalog)), catalog.longitude > 3
    assert children[east].mean() / children[~east].mean() == pytest.approx(contrast, rel=0.1)


@pytest.mark.parametrize("spreading", [1, 3])
def test_late_offspring_fall_farther(spreading):
    _, _, offset, lag = true_pairs(spreading=spreading)
    ratio = np.median(abs(offset[lag > 4])) / np.median(abs(offset[lag < 2]))
    assert ratio == pytest.approx(spreading, rel=0.1)


def test_offspring_fall_in_the_ellipse():
    _, _, offset, _ = true_pairs(axis_ratio=3, theta=60)
    turned = offset * np.exp(-1j * np.radians(60))
    assert np.median(abs(turned.real)) / np.median(abs(turned.imag)) == pytest.approx(3, rel=0.1)


@pytest.mark.parametrize("feature", ["contrast", "spreading", "axis_ratio"])
def test_a_feature_of_zero_is_refused_by_name(feature):
    with pytest.raises(fx.InputError, match=feature):
        fx.studies.planted_model(**{feature: 0})
