"""What is to be done to each series of a batch, and the columns of results that follow from it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from armacheck.automatic import check_period
from armacheck.models.process import Specification, specify
from armacheck.models.terms import Term, check_terms
from armacheck.support.basics import ModelError, check_count, check_level, check_seed

# The attributes of a fit that each have a column.
FIT_STATISTICS = ("loglik", "aic", "aicc", "bic", "nobs")
# Each step of a forecast adds several columns to the results, so the steps are limited.
MAX_STEPS = 1000
# The largest orders that an automatic choice can give: p and q, and the seasonal P and Q.
MAX_AUTOMATIC_ORDER = 3
MAX_AUTOMATIC_SEASONAL_ORDER = 1
# For each column of `Analysis.effects`, the suffix that follows a coefficient's name in the results.
EFFECT_SUFFIXES = {"estimate": "effect", "lower": "lower", "upper": "upper", "pvalue": "pvalue"}


@dataclass(frozen=True)
class BatchSettings:
    """The checked arguments of `fit_many`.

    A batch saves these fields by name, to check that it is resumed with the same settings. So a field must never be
    renamed, and a new one needs a default that leaves the results as they are.

    Attributes:
        specification: The model, or None if its orders are selected for each series.
        period: The seasonal period for a selection or an analysis. None takes it from the dates.
        constant: Whether the model has a mean or drift. None leaves it to the default rule.
        boxcox: The Box-Cox power, "mle" or None. For an analysis None means "auto", and "none" means no transform.
        check: Whether each fit is cross-checked against its posterior.
        seed: The seed for sampling.
        steps: The number of periods to forecast.
        level: The coverage of the forecast intervals.
        terms: The regressors from `armacheck.terms`.
        analyze: Whether each series goes through `analyze`.
        seasonal_order: The seasonal orders that an analysis must use, or None if it chooses them.
    """

    specification: Specification | None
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

    @cached_property
    def parameter_names(self) -> tuple[str, ...]:
        """The name of every parameter that any series' model can have."""
        if self.specification is not None and not self.analyze:
            return self.specification.names

        # Take the names of the largest possible model. It is differenced, so that its constant is called "drift", and
        # "mean" is added. Its seasonal period does not affect the names.
        p, _, q = self.specification.order if self.specification else (0, 0, 0)
        seasonal_p, _, seasonal_q, _ = self.seasonal_order or (0, 0, 0, 0)
        order = (max(p, MAX_AUTOMATIC_ORDER), 1, max(q, MAX_AUTOMATIC_ORDER))
        seasonal_p = max(seasonal_p, MAX_AUTOMATIC_SEASONAL_ORDER)
        seasonal_q = max(seasonal_q, MAX_AUTOMATIC_SEASONAL_ORDER)
        power = "mle" if self.boxcox == "mle" else None
        seasonal_order = (seasonal_p, 0, seasonal_q, 2)
        largest_model = specify(
            order, seasonal_order, True, _regressor_names(self.terms), boxcox=power, rates=_rate_names(self.terms)
        )
        return ("mean", *largest_model.names)

    @cached_property
    def forecast_columns(self) -> dict[str, str]:
        """For each prefix in the results, such as "forecast" in forecast_1, the forecast table's column behind it."""
        columns = {"forecast": "mean", "lower": "lower", "upper": "upper"}
        if self.analyze:
            columns["median"] = "median"
        return columns

    @cached_property
    def effect_column_types(self) -> dict[str, Any]:
        """The columns that hold an analysis' effects, such as step_1899_lower, with their types."""
        if not (self.analyze and self.terms):
            return {}
        types: dict[str, Any] = {}
        for name in (*_regressor_names(self.terms), *_rate_names(self.terms)):
            types |= dict.fromkeys([f"{name}_{suffix}" for suffix in EFFECT_SUFFIXES.values()], float)
        return types | {"effects_method": object, "effects_units": object}

    @cached_property
    def column_types(self) -> dict[str, Any]:
        """The columns of the results in order, with types that do not depend on which series fail."""
        types: dict[str, Any] = {"unique_id": object, "order": object, "seasonal_order": object}
        if self.analyze:
            types |= {"model": object, "boxcox": float, "terms": object}

        standard_errors = [f"{name}_se" for name in self.parameter_names]
        types |= dict.fromkeys([*self.parameter_names, *standard_errors, *FIT_STATISTICS], float)
        types["nobs"] = "Int64"  # This is pandas' integer type that can be null.
        types |= self.effect_column_types

        types["findings"] = object
        if self.check:
            types["verdict"] = object
        for prefix in self.forecast_columns:
            for step in range(1, self.steps + 1):
                types[f"{prefix}_{step}"] = float
        types["error"] = object
        return types


def make_settings(
    *,
    order: Iterable[int] | str,
    seasonal_order: Iterable[int],
    period: float | None,
    constant: bool | None,
    likelihood: Any,
    boxcox: Any,
    check: bool,
    seed: int,
    steps: int,
    level: float,
    terms: Iterable[Term] = (),
    analyze: bool = False,
) -> BatchSettings:
    """Check the arguments that `fit_many` describes, so that a mistake is raised once and not for every series."""
    selects_orders = isinstance(order, str) and order == "auto"
    terms = check_terms(terms)

    # Building a specification checks the model's arguments. A stand-in replaces whatever is chosen later.
    given_order: Any = (0, 0, 0) if selects_orders else order
    power = None if analyze and boxcox in ("auto", "none") else boxcox
    specification = specify(
        given_order, seasonal_order, constant, _regressor_names(terms), likelihood, None, power, _rate_names(terms)
    )

    if selects_orders and not analyze and (specification.period or likelihood != "exact"):
        raise ModelError("Automatic orders use the exact likelihood, and take a period in place of seasonal orders.")
    if analyze and (constant is not None or likelihood != "exact"):
        raise ModelError("An analysis chooses the constant, by the exact likelihood. Leave both out.")
    if check and specification.is_restricted:
        raise ModelError(
            "The cross-check does not take the restricted likelihood. Use likelihood='exact', or leave check out."
        )
    if period is not None:
        if analyze:
            period = check_period(period, specification.period)
        elif selects_orders:
            period = check_count(period, "period", 0)
        else:
            raise ModelError("period is for automatic orders. With given ones, it is the last of the seasonal orders.")
    steps = check_count(steps, "steps", 0, MAX_STEPS)

    return BatchSettings(
        specification=None if selects_orders else specification,
        period=period,
        constant=constant,
        boxcox=boxcox,
        check=bool(check),
        seed=check_seed(seed),
        steps=steps,
        level=check_level(level),
        terms=terms,
        analyze=bool(analyze),
        seasonal_order=specification.seasonal_order if analyze and specification.period else None,
    )


def _regressor_names(terms: Iterable[Term]) -> tuple[str, ...]:
    """Return the names of all the regressors that some terms supply."""
    return tuple(name for term in terms for name in term.names)


def _rate_names(terms: Iterable[Term]) -> tuple[str, ...]:
    """Return the names of the rates that some terms estimate."""
    return tuple(term.rate_name for term in terms if term.estimates_rate)
