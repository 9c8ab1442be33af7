import numpy as np
import pytest

from flexetas.aftershocks.sources import example_catalog
from tests.aftershocks.sequences import DAY, SHOCK


@pytest.fixture(scope="session")
def table():
    """A file's worth of events with ids, among them an M 7.3 named "big"."""
    events = example_catalog(0).table
    events = events[events["time"] > SHOCK - 1000 * DAY].reset_index(drop=True)
    return events.assign(id=np.where(events["time"] == SHOCK, "big", events.index.astype(str)))
