"""What is done to each series of a batch, and the row that results."""

import pickle
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import batched
from typing import TYPE_CHECKING, Any

import numpy as np
from numba.core.errors import NumbaError

from armacheck.arima import ARIMA
from armacheck.automatic import analyze, check_period
from armacheck.mle.base_fit import record_of
from armacheck.mle.fit import Fit
from armacheck.mle.forecast import forecast
from armacheck.mle.inference import covariance
from armacheck.mle.objectives import Likelihood
from armacheck.mle.record import FitRecord
from armacheck.mle.search import LocalMaximum, estimate_from_maxima, find_maxima, require_enough
from armacheck.models.data import as_observations, build_design, model_name
from armacheck.models.process import Specification, specify
from armacheck.models.terms import Term, check_terms
from armacheck.selection import select_order
from armacheck.support.basics import DataError, ModelError, check_count, check_level, check_seed

from .inputs import Chunk, Member, as_series

if TYPE_CHECKING:
    from armacheck.analyses.analysis import Analysis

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
    period: float | None
    constant: bool | None
    boxcox: float | str | None
    check: bool
    seed: int
    steps: int
    level: float
    terms: tuple[Term, ...] = ()
    analyze: bool = False
    seasonal_order: tuple[int, int, int, int] | None = None
    """What an analysis is to keep."""

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        """Every parameter that a row can have."""
        if self.specification is not None and not self.analyze:
            return self.specification.names
        p, _, q = self.specification.order if self.specification else (0, 0, 0)
        seasonal_p, _, seasonal_q, _ = self.seasonal_order or (0, 0, 0, 0)
        orders = (max(p, 3), 1, max(q, 3)), (max(seasonal_p, 1), 0, max(seasonal_q, 1), 2)
        power = "mle" if self.boxcox == "mle" else None
        return ("mean", *specify(*orders, True, _names(self.terms), boxcox=power).names)

    @cached_property
    def forecasts(self) -> dict[str, str]:
        return FORECASTS | ({"median": "median"} if self.analyze else {})

    @cached_property
    def columns(self) -> dict[str, Any]:
        """With their types, so that they are the same whichever series fail."""
        estimates = [*self.parameters, *(f"{name}_se" for name in self.parameters), *FIGURES]
        forecasts = [f"{name}_{step + 1}" for name in self.forecasts for step in range(self.steps)]
        return {
            **dict.fromkeys(("unique_id", "order", "seasonal_order"), object),
            **({"model": object, "boxcox": float, "terms": object} if self.analyze else {}),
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
        steps: Any = (self._select,) if self.specification is None else (self._likelihood, _search, _finish)
        with np.errstate(all="ignore"):
            for step in (self._analyze,) if self.analyze else steps:
                fits = [_attempt(step, each) for each in fits]
        for member, fit in zip(members, fits, strict=True):
            row = _attempt(partial(self._results, member), fit)
            yield {"unique_id": member.name, **({"error": row.message} if isinstance(row, _Failure) else row)}

    def _select(self, member: Member) -> Fit:
        given: Any = {name: getattr(self, name) for name in ("period", "constant", "boxcox", "terms")}
        return select_order(as_series(member), progress=False, **given).best

    def _analyze(self, member: Member) -> "Analysis":
        return analyze(
            as_series(member),
            period=self.period,
            order=self.specification.order if self.specification else None,
            seasonal_order=self.seasonal_order,
            boxcox={None: "auto", "none": None}.get(self.boxcox, self.boxcox),  # type: ignore[arg-type]
            terms=self.terms,
            seed=self.seed,
        )

    def _likelihood(self, member: Member) -> Likelihood:
        assert self.specification is not None
        design = build_design(self.specification, as_observations(as_series(member), None, self.terms))
        require_enough(design)
        return Likelihood(design)

    def _results(self, member: Member, result: "Fit | Analysis") -> Row:
        fit = result if isinstance(result, Fit) else result.fit
        estimate = record_of(fit).estimate
        names, errors = estimate.design.specification.names, np.sqrt(np.diag(covariance(estimate, "hessian")))
        row: Row = {"order": fit.order, "seasonal_order": fit.seasonal_order}
        row |= zip(
            (*names, *(f"{name}_se" for name in names)), (*estimate.params.tolist(), *errors.tolist()), strict=True
        )
        row |= {name: getattr(fit, name) for name in FIGURES}
        if self.analyze:
            terms = " ".join(map(str, estimate.design.observations.terms))
            row |= {"model": model_name(estimate.design), "boxcox": fit.boxcox, "terms": terms}
        findings, codes = fit.findings, list(member.findings)
        if self.check:
            from armacheck.analyses.crosscheck import cross_check
            from armacheck.posterior.samplers import on_one_core

            # The seed hangs on the series' name, and not on its place in the batch.
            seed = zlib.crc32(f"{self.seed} {member.name}".encode(errors="replace"))
            with on_one_core():
                checked = cross_check(fit, ARIMA.from_fit(fit).sample(seed=seed))
            row["verdict"], findings = checked.verdict, checked.findings
        if self.steps:
            own = partial(forecast, estimate.design, estimate.params)
            table = (own if isinstance(result, Fit) else result.forecast)(self.steps, None, self.level)
            codes += ["infinite_limit"] * bool(np.isinf(table["upper"]).any())
            row |= {
                f"{name}_{step + 1}": value
                for name, column in self.forecasts.items()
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
    return Fit(FitRecord(estimate_from_maxima(*found)))


def make_recipe(
    order: Iterable[int] | str,
    seasonal_order: Iterable[int],
    period: float | None,
    constant: bool | None,
    likelihood: str,
    boxcox: float | str | None,
    check: bool,
    seed: int,
    steps: int,
    level: float,
    terms: Iterable[Term] = (),
    analyze: bool = False,
) -> Recipe:
    """A mistake that would fail every series is raised here, once."""
    automatic, terms = isinstance(order, str) and order == "auto", check_terms(terms)
    power = None if analyze and boxcox in ("auto", "none") else boxcox
    orders: Any = (0, 0, 0) if automatic else order, seasonal_order
    specification = specify(orders[0], orders[1], constant, _names(terms), likelihood, None, power)
    if automatic and not analyze and (specification.period or likelihood != "exact"):
        raise ModelError("Automatic orders use the exact likelihood, and take a period in place of seasonal orders.")
    if analyze and (constant is not None or likelihood != "exact"):
        raise ModelError("An analysis chooses the constant, by the exact likelihood. Leave both out.")
    if period is not None and not (automatic or analyze):
        raise ModelError("period is for automatic orders. With given ones, it is the last of the seasonal orders.")
    if period is not None:
        period = check_period(period, specification.period) if analyze else check_count(period, "period", 0)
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
        terms,
        bool(analyze),
        specification.seasonal_order if analyze and specification.period else None,
    )


def _names(terms: Iterable[Term]) -> tuple[str, ...]:
    return tuple(name for term in terms for name in term.names)
