"""Passing the training catalog where the whole one belongs is an easy slip, and gets a warning."""

import pytest

import flexetas as fx

pytestmark = pytest.mark.filterwarnings("error::flexetas.FlexetasWarning")
START, SPLIT, END = "2000-01-01", "2000-06-01", "2000-06-10"


@pytest.fixture(scope="module")
def truth():
    return fx.studies.planted_model()


def test_a_forecast_past_the_catalog_warns_unless_it_is_the_next_window(truth):
    training = truth.simulate(START, SPLIT, seed=0)
    truth.forecast(training, SPLIT, END, cell_size=1, horizon=9)
    with pytest.warns(fx.FlexetasWarning, match="catalog ends on 2000-06-01"):
        truth.forecast(training, SPLIT, END, cell_size=1)


def test_a_likelihood_past_the_catalog_warns(truth):
    training = truth.simulate(START, SPLIT, seed=0)
    truth.likelihood(training, START, SPLIT)
    with pytest.warns(fx.FlexetasWarning, match="passes for calm"):
        truth.likelihood(training, START, END)
