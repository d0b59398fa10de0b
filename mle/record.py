"""All that a fit holds, as a plain record for the code that works on fits."""

from dataclasses import dataclass

import pandas as pd

from armacheck.models.data import Design
from armacheck.models.process import Specification

from .search import Estimate


@dataclass(frozen=True, eq=False)
class FitRecord:
    estimate: Estimate
    appended: Design | None = None
    """The sample with the observations that were appended to it, if any."""
    order_table: pd.DataFrame | None = None
    """The models that `select_order` compared, if it chose this one."""

    @property
    def design(self) -> Design:
        """With every observation that the fit has seen."""
        return self.appended or self.estimate.design

    @property
    def specification(self) -> Specification:
        return self.estimate.design.specification
