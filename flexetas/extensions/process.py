"""The paper's process with the parts that the paper lacks."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.selection import STORAGE_ERROR
from flexetas.catalogs.times import days_between, to_time, to_timedelta
from flexetas.core.process import Process
from flexetas.errors import InputError
from flexetas.extensions.detection import Detection
from flexetas.extensions.drift import Drift
from flexetas.extensions.learning.law import LearningLaw
from flexetas.numerics.fields import Curve
from flexetas.numerics.steps import Steps


@dataclass(frozen=True, eq=False, repr=False)
class ExtendedProcess(Process):
    """A catalog's `detection`, a background's `drift`, and the `learning_law`, if any."""

    detection: Detection | None = field(default=None, kw_only=True)
    drift: Drift | None = field(default=None, kw_only=True)
    learning_law: LearningLaw | None = field(default=None, kw_only=True)

    @property
    def learning(self) -> bool:
        """Whether it learns from the events after its training, or is frozen."""
        return self.learning_law is not None

    def detection_from(self, start: np.datetime64) -> Detection | None:
        """The detection, with time 0 at `start`."""
        if self.detection is None or not len(self.detection.lasting.changes):
            return self.detection
        lasting = self.detection.lasting
        # Counted in whole microseconds, as events are, so that one on a change stays on its side.
        changes = self.start + to_timedelta(lasting.changes)
        return replace(self.detection, lasting=Steps(days_between(start, changes), lasting.values))

    def level_from(self, start: np.datetime64) -> Curve:
        """The background's level, with time 0 at `start`."""
        if self.drift is None:
            return Curve.constant(1)
        return Curve(self.drift.level.x - days_between(self.start, start), self.drift.level.y)

    def complete_events(self, catalog: Catalog) -> Catalog:
        """The events within the thresholds, and at or above any stated limit of their time."""
        counted = catalog.select(min_magnitude=self.min_magnitude, max_depth=self.max_depth)
        if self.detection is None or not self.detection.stated:
            return counted
        limits = self.detection.lasting(days_between(self.start, counted.time))
        return counted[counted.magnitude >= limits - STORAGE_ERROR]

    def over_time(self, times: ArrayLike | None = None) -> pd.DataFrame:
        """The background, and the share of events that the catalog saw, through the training.

        Parameters
        ----------
        times
            By default 1,000 even times over the training period.

        Returns
        -------
        DataFrame
            For each time, `background` in events a day, and `detected`: the share of events that
            the catalog saw then. Both count the events that it sees as training ends, or with
            stated limits every event above the threshold.
        """
        if self.start is None or self.end is None:
            raise InputError("This model has no training period, so nothing in it varies in time.")
        if times is None:
            moments = self.start + (self.end - self.start) * np.linspace(0, 1, 1000)
        else:
            moments = np.array([to_time(each) for each in np.ravel(times)], "datetime64[us]")
        days, detected = days_between(self.start, moments), np.ones(len(moments))
        if self.detection:
            shocks = days_between(self.start, self.catalog.time), self.catalog.magnitude
            detected = self.detection.shares(self.detection.limits(*shocks)(days))
        background = self.background.per_day * self.level_from(self.start)(days)
        index = pd.Index(moments, name="time")
        return pd.DataFrame({"background": background, "detected": detected}, index)
