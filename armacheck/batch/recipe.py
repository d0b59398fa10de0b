"""What is done to each series of a batch, and the row that results."""

import pickle
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import batched
from typing import Any

import numpy as np
from numba.core.errors import NumbaError

from ..arima import ARIMA
from ..mle.fit import Fit, record_of
from ..mle.forecast import forecast
from ..mle.inference import covariance
from ..mle.objectives import Likelihood
from ..mle.record import FitRecord
from ..mle.search import LocalMaximum, find_maxima, finish, require_enough
from ..models.basics import DataError, ModelError, check_count, check_level, check_seed
from ..models.data import build_design, observe
from ..models.process import Specification, specify
from ..selection import select_order
from .inputs import Chunk, Member, as_series

type Row = dict[str, Any]
FIGURES = ("loglik", "aic", "aicc", "bic", "nobs")
FORECASTS = {"forecast": "mean", "lower": "lower", "upper": "upper"}
ABREAST = 25
UNEXPECTED = "Unexpected"
"""How an error starts that is not known to be the series' own. A resumed batch tries such a series again."""
# The disk, the memory, the installation and the compile cache.
MACHINE_FAULTS = (OSError, MemoryError, ImportError, EOFError, pickle.PickleError, NumbaError)


@dataclass(frozen=True)
class Recipe:
    """`fit_many`'s arguments, checked."""

    specification: Specification | None
    """None to select the orders."""
    period: int | None
    constant: bool | None
    boxcox: float | str | None
    check: bool
    seed: int
    steps: int
    level: float

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        """Every parameter that a row can have."""
        if self.specification is not None:
            return self.specification.names
        return ("mean", *specify((3, 1, 3), (1, 0, 1, 2), True, boxcox=self.boxcox).names)

    @cached_property
    def columns(self) -> dict[str, Any]:
        """With their types, so that they are the same whichever series fail."""
        estimates = [*self.parameters, *(f"{name}_se" for name in self.parameters), *FIGURES]
        forecasts = [f"{name}_{step + 1}" for name in FORECASTS for step in range(self.steps)]
        return {
            **dict.fromkeys(("unique_id", "order", "seasonal_order"), object),
            **dict.fromkeys(estimates, float),
            "nobs": "Int64",
            **dict.fromkeys(("findings", *["verdict"] * self.check), object),
            **dict.fromkeys(forecasts, float),
            "error": object,
        }

    def fit_chunk(self, chunk: Chunk) -> list[Row]:
        return [row for members in batched(chunk.members(), ABREAST) for row in self._rows(members)]

    def _rows(self, members: Sequence[Member]) -> Iterator[Row]:
        """Each step is taken for all the series in turn, so that its code stays in the CPU's cache."""
        fits: Sequence[Any] = members
        with np.errstate(all="ignore"):
            for step in (self._select,) if self.specification is None else (self._likelihood, _search, _finish):
                fits = [_attempt(step, each) for each in fits]
        for member, fit in zip(members, fits, strict=True):
            row = _attempt(partial(self._results, member), fit)
            yield {"unique_id": member.name, **({"error": row.message} if isinstance(row, _Failure) else row)}

    def _select(self, member: Member) -> Fit:
        y = as_series(member)
        return select_order(y, period=self.period, constant=self.constant, boxcox=self.boxcox, progress=False).best

    def _likelihood(self, member: Member) -> Likelihood:
        assert self.specification is not None
        design = build_design(self.specification, observe(as_series(member)))
        require_enough(design)
        return Likelihood(design)

    def _results(self, member: Member, fit: Fit) -> Row:
        estimate = record_of(fit).estimate
        names, errors = estimate.design.specification.names, np.sqrt(np.diag(covariance(estimate, "hessian")))
        row: Row = {"order": fit.order, "seasonal_order": fit.seasonal_order}
        row |= zip(
            (*names, *(f"{name}_se" for name in names)), (*estimate.params.tolist(), *errors.tolist()), strict=True
        )
        row |= {name: getattr(fit, name) for name in FIGURES}
        findings, codes = fit.findings, list(member.findings)
        if self.check:
            from ..analyses.crosscheck import cross_check
            from ..posterior.samplers import on_one_core

            # The seed hangs on the series' name, and not on its place in the batch.
            seed = zlib.crc32(f"{self.seed} {member.name}".encode(errors="replace"))
            with on_one_core():
                checked = cross_check(fit, ARIMA.from_fit(fit).sample(seed=seed))
            row["verdict"], findings = checked.verdict, checked.findings
        if self.steps:
            table = forecast(estimate.design, estimate.params, self.steps, None, self.level)
            codes += ["infinite_limit"] * bool(np.isinf(table["upper"]).any())
            row |= {
                f"{name}_{step + 1}": value
                for name, column in FORECASTS.items()
                for step, value in enumerate(table[column])
            }
        return row | {"findings": ",".join(dict.fromkeys([*(finding.code for finding in findings), *codes]))}


@dataclass(frozen=True)
class _Failure:
    message: str


def _attempt(step: Callable[[Any], Any], value: Any) -> Any:
    """The step's result, or the `_Failure` of this step or an earlier one."""
    try:
        return value if isinstance(value, _Failure) else step(value)
    except (DataError, ModelError) as error:
        return _Failure(str(error))
    except MACHINE_FAULTS:
        raise
    except Exception as error:  # Even a fault of ours must not cost the other series their results.
        return _Failure(f"{UNEXPECTED} {type(error).__name__}: {error}")


def _search(likelihood: Likelihood) -> tuple[Likelihood, list[LocalMaximum]]:
    return likelihood, find_maxima(likelihood)


def _finish(found: tuple[Likelihood, list[LocalMaximum]]) -> Fit:
    return Fit(FitRecord(finish(*found)))


def make_recipe(
    order: Iterable[int] | str,
    seasonal_order: Iterable[int],
    period: int | None,
    constant: bool | None,
    likelihood: str,
    boxcox: float | str | None,
    check: bool,
    seed: int,
    steps: int,
    level: float,
) -> Recipe:
    """A mistake that would fail every series is raised here, once."""
    automatic = isinstance(order, str) and order == "auto"
    specification = specify((0, 0, 0) if automatic else order, seasonal_order, constant, (), likelihood, None, boxcox)  # type: ignore[arg-type]
    if automatic and (specification.period or likelihood != "exact"):
        raise ModelError("Automatic orders use the exact likelihood, and take a period in place of seasonal orders.")
    if period is not None and not automatic:
        raise ModelError("period is for automatic orders. With given ones, it is the last of the seasonal orders.")
    period = None if period is None else check_count(period, "period", 0)
    steps = check_count(steps, "steps", 0, 1000)
    return Recipe(
        None if automatic else specification,
        period,
        constant,
        boxcox,
        bool(check),
        check_seed(seed),
        steps,
        check_level(level),
    )
