"""What is to be done to each series of a batch, and the columns of results that follow from it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any, Literal

from armacheck.analysis_arguments import check_bounds, check_holidays, check_periods
from armacheck.models.data import regressor_names
from armacheck.models.process import Specification, specify
from armacheck.models.terms import Term, check_terms
from armacheck.reading import LONG_COLUMNS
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
        period: The seasonal period for a selection, or one or several for an analysis. None takes it from the dates.
        constant: Whether the model has a mean or drift. None leaves it to the default rule.
        boxcox: The Box-Cox power, "mle" or None. For an analysis None means "auto", and "none" means no transform.
        check: Whether each fit is cross-checked against its posterior.
        seed: The seed for sampling.
        steps: The number of periods to forecast.
        level: The coverage of the forecast intervals.
        terms: The regressors from `armacheck.terms`.
        analyze: Whether each series goes through `analyze`.
        seasonal_order: The seasonal orders that an analysis must use, or None if it chooses them.
        exog: The columns that hold regressors.
        holidays: The region whose public holidays an analysis tries, or None.
        bounds: The bounds of an analysis' forecasts.
    """

    specification: Specification | None
    period: float | tuple[float, ...] | None
    constant: bool | None
    boxcox: float | str | None
    check: bool
    seed: int
    steps: int
    level: float
    terms: tuple[Term, ...] = ()
    analyze: bool = False
    seasonal_order: tuple[int, int, int, int] | None = None
    exog: tuple[str, ...] = ()
    holidays: str | None = None
    bounds: tuple[float | None, float | None] | Literal["auto"] = "auto"

    @cached_property
    def regressor_names(self) -> tuple[str, ...]:
        """The names of the coefficients of the user's regressors and terms."""
        return regressor_names(self.exog, self.terms)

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
            order, seasonal_order, True, self.regressor_names, boxcox=power, rates=_rate_names(self.terms)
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
        if not (self.analyze and self.regressor_names):
            return {}
        types: dict[str, Any] = {}
        for name in (*self.regressor_names, *_rate_names(self.terms)):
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
    period: Any,
    constant: bool | None,
    likelihood: Any,
    boxcox: Any,
    check: bool,
    seed: int,
    steps: int,
    level: float,
    terms: Iterable[Term] = (),
    analyze: bool = False,
    exog: Iterable[str] = (),
    shift: float = 0.0,
    holidays: str | None = None,
    bounds: Any = "auto",
) -> BatchSettings:
    """Check the arguments that `fit_many` describes, so that a mistake is raised once and not for every series."""
    selects_orders = isinstance(order, str) and order == "auto"
    terms = check_terms(terms)
    exog = _check_exog(exog)

    # Building a specification checks the model's arguments. A stand-in replaces whatever is chosen later.
    given_order: Any = (0, 0, 0) if selects_orders else order
    power = None if analyze and boxcox in ("auto", "none") else boxcox
    regressors = regressor_names(exog, terms)
    rates = _rate_names(terms)
    specification = specify(given_order, seasonal_order, constant, regressors, likelihood, None, power, rates, shift)
    bounds = check_bounds(bounds)

    if selects_orders and not analyze and (specification.period or likelihood != "exact"):
        raise ModelError("Automatic orders use the exact likelihood, and take a period in place of seasonal orders.")
    if analyze and (constant is not None or likelihood != "exact"):
        raise ModelError("An analysis chooses the constant, by the exact likelihood. Leave both out.")
    if shift and (analyze or selects_orders):
        raise ModelError("shift is for a model whose orders you give. An analysis chooses its own.")
    if not analyze and (holidays is not None or bounds != "auto"):
        raise ModelError(
            "holidays and bounds are for an analysis, so give analyze=True (--analyze) too. To put the holidays in "
            "your own model, use terms.holidays (--term holidays=REGION)."
        )
    if check and specification.is_restricted:
        raise ModelError(
            "The cross-check does not take the restricted likelihood. Use likelihood='exact', or leave check out."
        )
    if period is not None:
        if analyze:
            periods = check_periods(period, specification.period)
            period = periods[0] if isinstance(period, Real) else periods
        elif selects_orders:
            period = check_count(period, "period", 0)
        else:
            raise ModelError("period is for automatic orders. With given ones, it is the last of the seasonal orders.")
    steps = check_count(steps, "steps", 0, MAX_STEPS)

    settings = BatchSettings(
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
        exog=exog,
        holidays=check_holidays(holidays),
        bounds=bounds,
    )
    _require_distinct_columns(settings)
    return settings


def _check_exog(exog: Any) -> tuple[str, ...]:
    """Return the names of the regressors' columns as a tuple. The user may give None, one name or several."""
    if exog is None:
        return ()
    is_list = isinstance(exog, Iterable) and not isinstance(exog, str) and not hasattr(exog, "columns")
    names = tuple(exog) if is_list else (exog,)
    if not all(isinstance(name, str) for name in names):
        raise ModelError("In a batch, exog names the table's columns that hold regressors, such as ['price'].")
    for name in names:
        if name in LONG_COLUMNS or names.count(name) > 1:
            raise ModelError(f"exog cannot use the column {name!r}, which is in use already.")
    return names


def _require_distinct_columns(settings: BatchSettings) -> None:
    """Refuse a regressor whose estimate would overwrite another column of the results, such as `error`."""
    other_columns = set(replace(settings, specification=None, terms=(), exog=()).column_types)
    for name in settings.regressor_names:
        other_columns |= {f"{name}_{suffix}" for suffix in ("se", *EFFECT_SUFFIXES.values())}
    for name in settings.exog:
        if name in other_columns:
            raise ModelError(f"The regressor {name!r} has the name of a column of the results. Rename it.")


def _rate_names(terms: Iterable[Term]) -> tuple[str, ...]:
    """Return the names of the rates that some terms estimate."""
    return tuple(term.rate_name for term in terms if term.estimates_rate)
