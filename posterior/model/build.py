"""The PyMC model. All that depends on the data is `pm.Data`, so one compiled model serves many series.

Its free variables are in the design's standard units; the user's parameters are deterministic.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from ...models.basics import Integers, Matrix, ModelError, Numbers, Vector
from ...models.data import Response, difference, fill_columns, slope_columns
from ...models.likelihood import Rows, Tensor, counted, gaussian_terms, one_step_errors, ops
from ...models.native import double_precision
from ...models.prediction import in_sample
from .coefficients import Layout, add_coefficients
from .names import COEFFICIENTS_NAME, OBSERVED, POINT, PREFIX, variable_name
from .priors import WIDE, Priors, draw, support
from .transforms import Conditioned, Conditions


class Data(NamedTuple):
    """The model's `pm.Data`: arrays, or the tensors that stand for them."""

    series: Vector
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
    guides: Matrix
    """Each slope's prior, roughly, as one more column of the regression."""
    defaults: Matrix
    """The same for the default priors, exactly, and zeros for users' priors."""
    scale: Vector
    """(1,), like those below."""
    log_unit: Vector
    variance_unit: Vector
    log_normaliser: Vector


def model_data(priors: Priors) -> Data:
    design, (origin, basis) = priors.likelihood.design, priors.slope_map
    columns = slope_columns(priors.specification, fill_columns(design.observations.exog[design.span]))
    guides, defaults = (np.vstack([c - origin, basis.T]) / w for c, w in (priors.slope_guides, priors.slope_defaults))
    is_default = np.array([name not in priors.given for name in priors.specification.free_names[: origin.size]], bool)
    normaliser = np.log(np.diag(basis)).sum() - np.log(np.sqrt(2 * np.pi) * priors.slope_defaults[1][is_default]).sum()
    arrays = (
        design.response.filled, design.rows.kinds, design.rows.patterns, design.series[1:], design.origin @ columns,
        design.origin, design.basis, origin, basis, np.linalg.inv(basis),
        np.linalg.norm(basis, axis=1) / np.sqrt(design.nobs), guides, defaults * is_default,
        design.scale, design.response.log_unit, priors.variance_unit, normaliser,
    )  # fmt: skip
    return Data(*(np.array(array, order="C", ndmin=1) for array in arrays))


@double_precision()
def build_model(priors: Priors) -> Any:
    likelihood, specification = priors.likelihood, priors.specification
    if not specification.free_names:
        raise ModelError("Every parameter is fixed, so there is nothing to sample.")
    with pm.Model(model=None, check_bounds=False) as model:
        data = Data(*(_add_data(name, value) for name, value in model_data(priors)._asdict().items()))
        rows = Rows(likelihood.design.rows.exact, data.kinds, data.patterns)
        coefficients = add_coefficients(Layout(priors))
        coefficients.name = COEFFICIENTS_NAME
        variance = _add_variance(priors, data)
        power = (
            _register(priors, "lambda")
            if likelihood.has_power
            else pt.constant(likelihood.design.power, dtype="float64")
        )

        def response(series: Tensor) -> Response:
            return Response(specification, series, data.log_unit)

        def filtered(series: Tensor, coefficients: Tensor, power: Tensor) -> tuple[Tensor, Tensor]:
            differenced = difference(response(series).at(power), specification.difference_lags)
            standard = ((differenced - data.offset) / data.scale)[None, :]
            if likelihood.slopes:
                standard = pt.concatenate([standard, data.regressors])
            ar, ma = ops.to_polynomials(coefficients, specification.orders)
            return one_step_errors(standard, ar, ma, rows)

        def log_density(
            series: Tensor, weights: Tensor, coefficients: Tensor, variance: Tensor, power: Tensor, *_: Tensor
        ) -> Tensor:
            errors, variances = filtered(series, coefficients, power)
            terms = gaussian_terms(ops.remainder(errors, weights), variances, variance)
            if specification.boxcox is not None:
                terms += response(series).log_jacobians(power)[sum(specification.difference_lags) :]
            return counted(terms - pt.log(data.scale), rows).sum()

        def simulate(*inputs: np.ndarray, rng: np.random.Generator, size: Any) -> np.ndarray:
            predictor, all_params = in_sample(likelihood.design), inputs[-2].reshape(-1, len(specification.names))
            paths = [predictor.replicate(each, 1, rng)[0, likelihood.design.span] for each in all_params]
            return np.reshape(paths, (*(size or ()), -1))

        weights = pt.as_tensor(np.empty(0))
        if likelihood.slopes:
            errors, variances = filtered(data.series, coefficients, power)
            weights = _add_weights(priors, data, errors, counted(1 / variances / variance, rows))
        pm.Deterministic(POINT, pt.concatenate([weights, coefficients, pt.stack([variance, power])]))
        units: dict[str, Any] = {"origin": data.design_origin, "basis": data.design_basis, "scale": data.scale}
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
    if "sigma2" in priors.specification.held:
        return np.float64(priors.specification.held["sigma2"]) / data.variance_unit[0]
    if "sigma2" in priors.given:
        return _register(priors, "sigma2") / data.variance_unit[0]
    return pm.HalfNormal(PREFIX + "variance", sigma=np.float64(WIDE))


def _add_weights(priors: Priors, data: Data, errors: Tensor, precisions: Tensor) -> Tensor:
    """The free slopes, as weights on the design's orthonormal regressors."""
    count = priors.likelihood.slopes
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

    conditions = Conditions(errors, precisions, data.guides, data.origin, data.basis, data.inverse_basis, data.softness)
    return pm.CustomDist(
        PREFIX + "weights", *conditions, signature="(r,n),(n),(r,k),(k),(k,k),(k,k),(k)->(k)",
        logp=log_density, random=simulate, support_point=start, default_transform=transform,
    )  # fmt: skip


def _slopes(data: Data, weights: Tensor) -> Tensor:
    return data.origin + (data.basis * weights).sum(axis=1)


def free_variables(priors: Priors, points: Matrix) -> dict[str, np.ndarray]:
    """The values of the model's free variables at points of the `Likelihood`."""
    weights, coefficients, variance, power = priors.likelihood.parts(points)
    blocks = {PREFIX + name: value for name, value in Layout(priors).to_variables(coefficients).items()}
    values = blocks | plain_variables(priors, weights, variance[:, 0], power[:, 0])
    return {name: value for name, value in values.items() if value.size}


def plain_variables(priors: Priors, weights: Numbers, variance: Numbers, power: Numbers) -> dict[str, Numbers]:
    """The same for those that are not ARMA coefficients."""
    values = {"weights": weights} if priors.likelihood.slopes else {}
    if "sigma2" in priors.given:
        values["sigma2"] = variance * priors.variance_unit
    elif "sigma2" not in priors.specification.held:
        values["variance"] = variance
    if priors.likelihood.has_power:
        values["lambda"] = power
    return {PREFIX + name: value for name, value in values.items()}
