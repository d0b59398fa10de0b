"""Default and users' priors.

The defaults are flat over the stationary and invertible region, and so wide elsewhere that the posterior
is the normalised likelihood. Priors are on the parameters as reported, with one exception: an estimated
Box-Cox power changes the units of the slopes and of sigma2, so theirs are then on the scale of
`Response.at`. A vector "on the prior's scale" holds the free parameters in that sense.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt

from armacheck.mle.objectives import Likelihood
from armacheck.models.data import Design
from armacheck.models.likelihood import Tensor
from armacheck.models.process import BLOCKS, Specification
from armacheck.support.basics import Matrix, ModelError, Vector
from armacheck.support.native import double_precision

# The defaults' spread, in units of the series' own: standard deviations for slopes, variances for sigma2.
WIDE = 100.0
POWER_CENTRE, POWER_WIDTH = 0.5, 2.0
# Small graphs that run a few times are not worth compiling.
INTERPRETED = "FAST_COMPILE"


@dataclass(frozen=True, eq=False)
class Priors:
    likelihood: Likelihood
    given: Mapping[str, Tensor]
    """Users' distributions, by parameter or by block."""

    @property
    def specification(self) -> Specification:
        return self.likelihood.design.specification

    @cached_property
    def _scaled(self) -> Design:
        """The design whose data's units are the prior's scale."""
        design = self.likelihood.design
        return replace(design, response=replace(design.response, log_unit=0.0)) if self.likelihood.has_power else design

    @cached_property
    def slope_map(self) -> tuple[Vector, Matrix]:
        """The free slopes on the prior's scale are origin + basis @ weights."""
        design, free = self._scaled, self.specification.free[: self.specification.coefficient_slice.start]
        origin, _ = design.response.to_data_units(design.beta_origin, 1.0, design.power)
        return origin[free], design.response.unit(design.power) * design.beta_basis[free]

    @property
    def variance_unit(self) -> float:
        design = self._scaled
        return float(design.response.unit(design.power) * design.scale) ** 2

    @property
    def log_volume(self) -> float:
        """The log of the volume, on the prior's scale, of a unit cube of the `Likelihood`'s points."""
        on_variance = np.log(self.variance_unit) * ("sigma2" not in self.specification.fixed_values)
        return float(np.log(np.diag(self.slope_map[1])).sum() + on_variance)

    @cached_property
    def slope_defaults(self) -> tuple[Vector, Vector]:
        """Centres at least squares, and standard deviations."""
        origin, basis = self.slope_map
        return origin, WIDE * np.linalg.norm(basis, axis=1)

    @cached_property
    def slope_guides(self) -> tuple[Vector, Vector]:
        """A rough centre and spread for each slope's prior, the user's included."""
        centres, widths = (values.copy() for values in self.slope_defaults)
        for number, name in enumerate(self.specification.free_names[: centres.size]):
            if name in self.given and is_proper(self.given[name]):
                low, centres[number], high = np.quantile(draw(self.given[name], 400, 0), [0.16, 0.5, 0.84])
                widths[number] = (high - low) / 2
        return centres, widths

    @cached_property
    def default_slopes(self) -> tuple[Matrix, float]:
        """Their default priors, as columns for a regression in the weights; and the log of their normaliser.

        Each column is standard normal at `remainder`, whose 2π is not in the normaliser. Those of users' priors are 0.
        """
        (origin, basis), (centres, widths) = self.slope_map, self.slope_defaults
        is_default = np.array([name not in self.given for name in self.specification.free_names[: origin.size]], bool)
        normaliser = np.log(np.diag(basis)).sum() - np.log(widths[is_default]).sum()
        return np.vstack([centres - origin, basis.T]) / widths * is_default, float(normaliser)

    @double_precision()
    def distribution(self, name: str) -> Tensor:
        """The prior of a slope, sigma2 or lambda."""
        import pymc as pm

        if name in self.given:
            return self.given[name]
        if name == "sigma2":
            return pm.HalfNormal.dist(sigma=np.float64(WIDE * self.variance_unit))
        if name == "lambda":
            return pm.Normal.dist(POWER_CENTRE, POWER_WIDTH)
        return pm.Normal.dist(*(each[self.specification.free_names.index(name)] for each in self.slope_defaults))

    @cached_property
    def bounds(self) -> tuple[Vector, Vector]:
        """Over all parameters: the ends of users' priors, or ±inf. That sigma2 is positive is left out."""
        specification = self.specification
        lower, upper = np.full((2, len(specification.names)), [[-np.inf], [np.inf]])
        places = {name: [number] for number, name in enumerate(specification.names)}
        offset = specification.coefficient_slice.start
        places = {
            block: list(range(offset + at.start, offset + at.stop)) for block, at in specification.blocks.items()
        } | places
        for name, distribution in self.given.items():
            lower[places[name]], upper[places[name]] = support(distribution)
        lower[~specification.free | ((np.array(specification.names) == "sigma2") & (lower == 0))] = -np.inf
        upper[~specification.free] = np.inf
        return lower, upper

    def describe(self) -> str:
        """Users' priors in words; empty if there are none."""
        return "; ".join(f"{name} ~ {_in_words(prior)}" for name, prior in self.given.items())

    def touches(self, block: str) -> bool:
        names = self.specification.coefficient_names[self.specification.blocks[block]]
        return any(name in self.given for name in (block, *names))

    def from_scale(self, scaled: Matrix) -> Matrix:
        """Rows of all parameters, from the prior's scale to the data's units."""
        if not self.likelihood.has_power:
            return scaled
        place, power = self.specification.coefficient_slice, scaled[:, -1:]
        response = self.likelihood.design.response
        slopes, sigma2 = response.to_data_units(scaled[:, : place.start], scaled[:, place.stop, None], power)
        return np.hstack([slopes, scaled[:, place], sigma2, power])


def interpret(inputs: list[Tensor], output: Tensor) -> Callable[..., Vector]:
    function = pytensor.function(inputs, output, mode=INTERPRETED, on_unused_input="ignore")

    def quietly(*values: np.ndarray) -> Vector:
        with np.errstate(all="ignore"):
            return np.asarray(function(*values))

    return quietly


def draw(distribution: Tensor, count: int, seed: Any) -> np.ndarray:
    import pymc as pm

    many = pm.distributions.shape_utils.change_dist_size(distribution, (count,), expand=True)
    return np.asarray(pm.draw(many, random_seed=seed, mode=INTERPRETED))


def is_proper(distribution: Tensor) -> bool:
    import pymc as pm

    return not isinstance(distribution.owner.op, pm.Flat | pm.HalfFlat)


def support(distribution: Tensor) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and highest values that a distribution allows, read off its default transform."""
    from pymc.distributions.transforms import _default_transform

    transform = _default_transform(distribution.owner.op, distribution)
    if transform is None or transform.ndim_supp not in (None, 0):
        return np.array(-np.inf), np.array(np.inf)
    ends = (transform.backward(pt.constant(end, dtype="float64"), *distribution.owner.inputs) for end in (-1e3, 1e3))
    first, second = (interpret([], end)() for end in ends)
    return np.minimum(first, second), np.maximum(first, second)


def check_priors(likelihood: Likelihood, priors: Mapping[str, Any] | None) -> Priors:
    specification = likelihood.design.specification
    if priors is not None and not isinstance(priors, Mapping):
        raise ModelError("priors must map names to distributions, such as {'ar1': pm.Normal.dist(0, 0.5)}.")
    given = dict(priors or {})
    blocks = {block: int(size) for block, size in zip(BLOCKS, specification.orders, strict=False) if size}
    for name, distribution in given.items():
        if name in specification.fixed_values:
            raise ModelError(f"{name} is fixed, so it cannot have a prior.")
        if name not in specification.names and name not in blocks:
            choices = ", ".join([*specification.free_names, *blocks])
            raise ModelError(f"priors names {name!r}, but a prior can be given for {choices}.")
        if name in blocks and name in specification.names:
            raise ModelError(f"{name!r} names both a regressor and a block of coefficients. Rename the regressor.")
        if name in specification.coefficient_names and name.rstrip("0123456789") in given:
            raise ModelError(f"{name} has a prior of its own and one through its block. Give only one.")
        if likelihood.has_power and name in (*specification.beta_names, "sigma2"):
            raise ModelError(f"The units of {name} change with lambda, so a prior on it needs a given boxcox.")
        _check_distribution(name, distribution, blocks.get(name))
    return Priors(likelihood, given)


def _check_distribution(name: str, distribution: Any, size: int | None) -> None:
    import pymc as pm

    operation = getattr(getattr(distribution, "owner", None), "op", None)
    if not isinstance(operation, pm.logprob.abstract.MeasurableOp) or distribution.name is not None:
        raise ModelError(f"The prior for {name} must be made with .dist(), such as pm.Normal.dist(0, 1).")
    if not distribution.dtype.startswith("float"):
        raise ModelError(f"The prior for {name} is discrete; it must be continuous.")
    shape = tuple(interpret([], distribution.shape)()) if is_proper(distribution) else distribution.type.shape
    if shape not in ((), (size,)):
        wanted = f"one number or {size}" if size else "one number"
        raise ModelError(f"The prior for {name} has shape {tuple(map(int, shape))}; it must be for {wanted}.")
    if name == "sigma2" and (support(distribution)[0] < 0):
        raise ModelError("The prior for sigma2 allows negative values. Use one like pm.HalfNormal or pm.InverseGamma.")


def _in_words(prior: Any) -> str:
    """PyMC writes no array's values."""
    from pymc.printing import str_for_dist

    text: str = str_for_dist(prior)
    for each in prior.owner.inputs[2:]:
        if np.size(values := getattr(each, "data", 0)) > 1:
            text = text.replace("<constant>", f"[{', '.join(f'{value:.3g}' for value in np.ravel(values))}]", 1)
    return text
