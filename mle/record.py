"""The data that a fit holds, as a plain record.

Every public member of `Fit` is a promise to users. So the rest of the package works on this record, which
`record_of(fit)` returns, and can change freely.
"""

from dataclasses import dataclass

import pandas as pd

from armacheck.models.data import Design
from armacheck.models.process import Specification

from .checks import NOTHING_SEARCHED, Searched
from .search import Estimate


@dataclass(frozen=True, eq=False)
class FitRecord:
    """An estimate, with what has been added to it since it was fitted.

    Attributes:
        estimate: The maxima and the Hessian, with the model and the sample that they were computed from.
        appended: That sample together with the later observations from `Fit.append`, or None if there are none.
        order_table: The table of the models that `select_order` compared, or None if it did not choose this model.
        searched: What `select_order` or `analyze` chose, which the findings then do not advise.
    """

    estimate: Estimate
    appended: Design | None = None
    order_table: pd.DataFrame | None = None
    searched: Searched = NOTHING_SEARCHED

    @property
    def design(self) -> Design:
        """The model with all its observations, including any that were appended."""
        return self.estimate.design if self.appended is None else self.appended

    @property
    def specification(self) -> Specification:
        """The orders, the parameter names and the other choices that define the model."""
        return self.estimate.design.specification
