import pytest

import flexetas as fx
from flexetas.catalogs.cells import cell_size_for
from tests.checks.truth import day, etas


def test_the_default_cells_suit_a_caldera():
    model = etas(fx.Region.box(14.05, 14.22, 40.77, 40.87), d=0.1)
    forecast = model.forecast(model.simulate(day(-9), day(0), seed=0), day(0), day(1))
    assert forecast.attrs["cell_size"] == 0.005
    assert forecast["rate"].shape == (1, 20, 34)


@pytest.mark.parametrize("name", fx.studies.published_studies().index)
def test_the_papers_studies_keep_its_cells(name):
    assert cell_size_for(fx.studies.get_study(name).region) == 0.1
