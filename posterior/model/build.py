"""The PyMC model. The data and the orders are all `pm.Data`, so one compiled model serves many of each.

Its free variables are in the design's standard units; the user's parameters are deterministic.
"""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytensor.tensor.signal

from armacheck.models.data import Response, differencing_polynomial, fill_column_gaps, regression_columns
from armacheck.models.likelihood import RowPlan, Tensor, choose_filter, gaussian_total, one_step_errors, ops
from armacheck.models.prediction import in_sample_predictor
from armacheck.posterior.priors import (
    COEFFICIENTS_NAME,
    OBSERVED,
    POINT,
    PREFIX,
    WIDE,
    Layout,
    Priors,
    draw,
    support,
    variable_name,
)
from armacheck.support.basics import Integers, Matrix, ModelError, Vector
from armacheck.support.native import double_precision

from .coefficients import add_coefficients
from .transforms import Conditioned, Conditions


class Data(NamedTuple):
    """The model's `pm.Data`: arrays, or the tensors that stand for them."""

    orders: Integers
    parameterisations: Integers
    free: Integers
    held: Vector
    partial_places: Integers
    """The coefficients that `Layout` samples in this way. Their laws follow."""
    first_shapes: Vector
    second_shapes: Vector
    boxed_places: Integers
    lower: Vector
    upper: Vector
    series: Vector
    delta: Vector
    """The differencing polynomial."""
    exact: Integers
    kinds: Integers
    patterns: Matrix
    regressors: Matrix
    """The design's orthonormal rows."""
    offset: Vector
    """What least squares and the fixed slopes explain of the differenced response."""
    design_origin: Vector
    design_basis: Matrix
    origin: Vector
    """This and the next are `Priors.slope_map`."""
    basis: Matrix
    inverse_basis: Matrix
    softness: Vector
    prior_columns: Matrix
    """Each slope's prior, roughly, as one more column of the regression."""
    defaults: Matrix
    """The same for the default priors, exactly, and zeros for users' priors."""
    scale: Vector
    """(1,), like those below."""
    log_unit: Vector
    variance_unit: Vector
    log_normaliser: Vector
    log_jacobian: Vector
    """Of the change to standard units."""
    fixed_power: Vector
    fixed_variance: Vector


def model_data(priors: Priors) -> Data:
    design, (origin, basis) = priors.likelihood.design, priors.slope_map
    columns = regression_columns(priors.specification, fill_column_gaps(design.observations.exog[design.span]))
    specification, layout, (centres, widths) = priors.specification, Layout(priors), priors.slope_guides
    (lower, upper, parameterisations), (defaults, normaliser) = layout.box, priors.default_slopes
    arrays = (
        specification.orders, parameterisations, specification.free[specification.coefficient_slice].astype(np.int64), layout.held,
        np.flatnonzero(layout.partial), *layout.beta_shapes, np.flatnonzero(layout.boxed), lower[layout.boxed],
        upper[layout.boxed], design.response.filled, differencing_polynomial(specification.difference_lags),
        *design.rows, design.series[1:], design.beta_origin @ columns, design.beta_origin, design.beta_basis, origin, basis,
        np.linalg.inv(basis), np.linalg.norm(basis, axis=1) / np.sqrt(design.nobs),
        np.vstack([centres - origin, basis.T]) / widths, defaults, design.scale, design.response.log_unit,
        priors.variance_unit, normaliser - np.log(2 * np.pi) / 2 * defaults.any(axis=0).sum(),
        -design.nobs * np.log(design.scale), float(design.power),
        specification.fixed_values.get("sigma2", 0.0) / priors.variance_unit,
    )  # fmt: skip
    return Data(*(np.array(array, order="C", ndmin=1) for array in arrays))


def kind_of(priors: Priors) -> Hashable:
    """All that the model's log-density depends on, besides its `Data`."""
    specification, design, layout = priors.specification, priors.likelihood.design, Layout(priors)
    slopes = specification.free_names[: priors.likelihood.n_beta]
    given = tuple(
        (name, id(prior), name in slopes and slopes.index(name)) for name, prior in sorted(priors.given.items())
    )
    transform = specification.boxcox is not None and (priors.likelihood.has_power, design.response.has_level)
    parts = layout.partial.any(), layout.boxed.any(), slopes, specification.difference_lags, specification.fixed
    return (
        given,
        transform,
        "sigma2" in specification.fixed_values,
        choose_filter(specification.orders, design.rows),
        *map(bool, parts),
    )


@double_precision()
def build_model(priors: Priors) -> Any:
    likelihood, specification = priors.likelihood, priors.specification
    if not specification.free_names:
        raise ModelError("Every parameter is fixed, so there is nothing to sample.")
    with pm.Model(model=None, check_bounds=False) as model:
        data = Data(*(_add_data(name, value) for name, value in model_data(priors)._asdict().items()))
        rows = RowPlan(data.exact, data.kinds, data.patterns)
        method = choose_filter(specification.orders, likelihood.design.rows)
        coefficients = add_coefficients(Layout(priors), data)
        coefficients.name = COEFFICIENTS_NAME
        variance = _add_variance(priors, data)
        power = _register(priors, "lambda") if likelihood.has_power else data.fixed_power[0]

        def response(series: Tensor) -> Response:
            return Response(specification, series, data.log_unit)

        def filtered(series: Tensor, coefficients: Tensor, power: Tensor) -> tuple[Tensor, Tensor]:
            differenced = response(series).at(power)
            if specification.difference_lags:
                differenced = pt.signal.convolve1d(differenced, data.delta, mode="valid")
            standard = ((differenced - data.offset) / data.scale)[None, :]
            if likelihood.n_beta:
                standard = pt.concatenate([standard, data.regressors])
            ar, ma = ops.to_polynomials(coefficients, data.orders)
            return one_step_errors(standard, ar, ma, rows, method)

        def log_density(
            series: Tensor, weights: Tensor, coefficients: Tensor, variance: Tensor, power: Tensor, *_: Tensor
        ) -> Tensor:
            errors, precisions = filtered(series, coefficients, power)
            errors = ops.remainder(errors, weights) if likelihood.n_beta else errors
            total, _ = gaussian_total(errors, precisions, variance[None], rows.kinds)
            if specification.boxcox is not None:
                total += (response(series).log_jacobians(power)[data.delta.size - 1 :] * pt.eq(rows.kinds, 0)).sum()
            return total[0] + data.log_jacobian[0]

        def simulate(*inputs: np.ndarray, rng: np.random.Generator, size: Any) -> np.ndarray:
            predictor, all_params = (
                in_sample_predictor(likelihood.design),
                inputs[-2].reshape(-1, len(specification.names)),
            )
            paths = predictor.replicate(all_params, rng)[:, likelihood.design.span]
            return np.reshape(paths, (*(size or ()), -1))

        weights = pt.as_tensor(np.empty(0))
        if likelihood.n_beta:
            weights = _add_weights(priors, data, *filtered(data.series, coefficients, power), variance[None])
        pm.Deterministic(POINT, pt.concatenate([weights, coefficients, pt.stack([variance, power])]))
        units: dict[str, Any] = {
            "beta_origin": data.design_origin,
            "beta_basis": data.design_basis,
            "scale": data.scale,
        }
        design = replace(likelihood.design, response=response(data.series), **units)
        values = design.to_params(weights, coefficients, variance[None], power[None])
        params = [pm.Deterministic(variable_name(name), values[i]) for i, name in enumerate(specification.names)]
        pm.CustomDist(
            OBSERVED, weights, coefficients, variance, power, pt.stack(params), data.series,
            logp=log_density, random=simulate, signature="(k),(c),(),(),(m),(n)->(n)", observed=data.series,
        )  # fmt: skip
    return model


def _add_data(name: str, value: np.ndarray) -> Tensor:
    if name in Data._fields[Data._fields.index("scale") :]:
        return pm.Data(PREFIX + name, value, shape=(1,))
    # pm.Data would narrow integers to 32 bits.
    return pm.Data(PREFIX + name, value) if value.dtype == float else pytensor.shared(value, PREFIX + name)


def _register(priors: Priors, name: str) -> Tensor:
    # A copy, since registering a distribution renames it.
    distribution = priors.distribution(name).owner.clone().default_output()
    return pm.modelcontext(None).register_rv(distribution, PREFIX + name)


def _add_variance(priors: Priors, data: Data) -> Tensor:
    """sigma2 in standard units."""
    if "sigma2" in priors.specification.fixed_values:
        return data.fixed_variance[0]
    if "sigma2" in priors.given:
        return _register(priors, "sigma2") / data.variance_unit[0]
    return pm.HalfNormal(PREFIX + "variance", sigma=np.float64(WIDE))


def _add_weights(priors: Priors, data: Data, errors: Tensor, precisions: Tensor, variance: Tensor) -> Tensor:
    """The free slopes, as weights on the design's orthonormal regressors."""
    count = priors.likelihood.n_beta
    names = priors.specification.free_names[:count]
    given = {number: priors.given[name] for number, name in enumerate(names) if name in priors.given}
    transform = Conditioned({number: tuple(map(float, support(prior))) for number, prior in given.items()})  # type: ignore[misc]

    def log_density(value: Tensor, *_: Tensor) -> Tensor:
        default = data.log_normaliser[0] - 0.5 * (ops.remainder(data.defaults, value) ** 2).sum()
        return default + sum(pm.logp(prior, _slopes(data, value)[number]) for number, prior in given.items())

    def simulate(*_: np.ndarray, rng: np.random.Generator, size: Any) -> np.ndarray:
        slopes = rng.normal(*priors.slope_defaults, size=(*(size or ()), count))
        for number, prior in given.items():
            slopes[..., number] = draw(prior, slopes.size // count, rng).reshape(size or ())
        origin, basis = priors.slope_map
        return np.asarray((slopes - origin) @ np.linalg.inv(basis).T)

    def start(variable: Tensor, size: Tensor, *conditions: Tensor) -> Tensor:
        return transform.backward(pt.zeros(count), None, size, *conditions)

    conditions = Conditions(
        errors,
        precisions,
        variance,
        data.kinds,
        data.prior_columns,
        data.origin,
        data.basis,
        data.inverse_basis,
        data.softness,
    )
    return pm.CustomDist(
        PREFIX + "weights", *conditions, signature="(r,n),(n),(v),(n),(r,k),(k),(k,k),(k,k),(k)->(k)",
        logp=log_density, random=simulate, support_point=start, default_transform=transform,
    )  # fmt: skip


def _slopes(data: Data, weights: Tensor) -> Tensor:
    return data.origin + (data.basis * weights).sum(axis=1)
