import matplotlib as mpl
import matplotlib.pyplot as plt
import pytest

import flexetas as fx
from flexetas.plots import maps


@pytest.fixture(autouse=True)
def styled_and_offline(monkeypatch):
    def unavailable(_):
        raise fx.InputError("no plate boundaries here")

    monkeypatch.setattr(maps, "plate_boundaries", unavailable)
    monkeypatch.setattr(maps, "_WITHOUT_PLATES", set())
    plt.switch_backend("agg")
    plt.close("all")  # Tests of other folders may have left figures in this process.
    with mpl.rc_context():
        fx.plots.use_style()
        yield
    plt.close("all")
