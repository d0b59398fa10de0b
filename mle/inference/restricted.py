"""Maximum likelihood under linear restrictions Rθ = r.

Restrictions that determine the values of all the parameters that they involve, such as "ar2 = 0", are imposed by fixing
those parameters and running the usual search. Others, such as "ar1 + ar2 = 0.9", need a constrained optimiser.

"Restricted" here refers to the hypothesis. For the restricted likelihood (REML), see `models/likelihood/restricted.py`.
"""

from collections.abc import Iterable, Sequence
from itertools import compress, islice, product
from typing import NamedTuple

import numpy as np

from armacheck.mle.objectives import Likelihood, UnboundedCoordinates, concentrate
from armacheck.mle.optimizers import maximise_subject_to
from armacheck.mle.search import LocalMaximum, maximise, random_starts
from armacheck.models.process import Specification
from armacheck.support.basics import Matrix, ModelError, Vector

from .restrictions import parse_restrictions

# The constrained optimiser starts from up to this many unrestricted maxima, and from N_RANDOM_STARTS other points.
MAX_STARTS_FROM_MAXIMA = 4
N_RANDOM_STARTS = 4
# An equation follows from the restrictions if a linear combination of them reproduces it to within this error.
IMPLICATION_TOLERANCE = 1e-10


class LinearRestrictions(NamedTuple):
    """The hypothesis Rθ = r, where θ holds every parameter in the data's units.

    Attributes:
        matrix: R, with shape (n_restrictions, n_params).
        targets: r, with shape (n_restrictions,).
    """

    matrix: Matrix
    targets: Vector

    @property
    def n_restrictions(self) -> int:
        """The number of equations."""
        return len(self.matrix)


class RestrictedEstimate(NamedTuple):
    """The highest point of the likelihood that satisfies some restrictions.

    Attributes:
        params: Every parameter, in the data's units, with shape (n_params,).
        loglik: The log-likelihood there.
    """

    params: Vector
    loglik: float


def parse_linear_restrictions(likelihood: Likelihood, hypothesis: str) -> LinearRestrictions:
    """Read equations that are written as text, and raise `ModelError` unless they are linear and independent."""
    names = likelihood.design.specification.names
    restrictions = parse_restrictions(hypothesis, names)
    if not restrictions.is_linear:
        raise ModelError(f"{hypothesis!r} is not linear in the parameters. Only wald_test takes such restrictions.")

    # The expressions are Rθ − r, so their Jacobian is R and their value at θ = 0 is −r.
    zeros = np.zeros(len(names))
    matrix = restrictions.jacobian(zeros)
    targets = -restrictions.values(zeros)
    check_independent(likelihood, targets, matrix)
    return LinearRestrictions(matrix, targets)


def check_independent(likelihood: Likelihood, values: Vector, restriction_jacobian: Matrix) -> None:
    """Raise `ModelError` unless the restrictions are finite, and linearly independent in the free parameters.

    Args:
        likelihood: The likelihood of the unrestricted model.
        values: The values of the restrictions, with shape (n_restrictions,).
        restriction_jacobian: Their derivatives, with shape (n_restrictions, n_params).
    """
    if not (np.isfinite(values).all() and np.isfinite(restriction_jacobian).all()):
        raise ModelError("The restriction is not finite at the estimates.")

    # The rank is judged in the standardised parameters, so that it does not depend on the units of the data.
    is_free = likelihood.design.specification.free
    standardised = restriction_jacobian[:, is_free] @ likelihood.jacobian(_white_noise_point(likelihood))
    row_norms = np.linalg.norm(standardised, axis=1, keepdims=True)
    if not row_norms.all():
        raise ModelError("A restriction involves no free parameter, so there is nothing to test.")
    if np.linalg.matrix_rank(standardised / row_norms) < len(standardised):
        raise ModelError("The restrictions repeat or contradict each other. Leave one out.")


def maximise_restricted(
    likelihood: Likelihood, restrictions: LinearRestrictions, maxima: Sequence[LocalMaximum] = ()
) -> RestrictedEstimate:
    """Maximise the likelihood subject to linear restrictions.

    Args:
        likelihood: The likelihood of the unrestricted model.
        restrictions: The equations that the estimate must satisfy.
        maxima: The maxima of the unrestricted model, best first, if they are known. They serve as starting values.

    Raises:
        ModelError: No stationary and invertible model satisfies the restrictions, or they involve a parameter that
            REML integrates out.
    """
    design = likelihood.design
    is_involved = (restrictions.matrix != 0).any(axis=0)
    refuse_integrated_parameters(design.specification, compress(design.specification.names, is_involved))

    known_points = [maximum.point for maximum in maxima[:MAX_STARTS_FROM_MAXIMA]]
    if not known_points:
        known_points = [_white_noise_point(likelihood)]
    _, start_coefficients, _, power, rates = likelihood.split(known_points[0])

    fixed_values = _values_determined_by(restrictions, design.specification)
    if fixed_values is not None:
        if "sigma2" in fixed_values and fixed_values["sigma2"] <= 0:
            raise ModelError("The restriction makes sigma2 zero or negative.")
        for name in design.specification.rates:
            if not -1 < fixed_values.get(name, 0.0) < 1:
                raise ModelError(f"The restriction puts {name} outside its range, which is between -1 and 1.")
        estimate = maximise(design.with_fixed(fixed_values), first=[start_coefficients])
        return RestrictedEstimate(estimate.params, estimate.loglik)

    _refuse_ar_unit_root(design.specification, restrictions)
    concentrated = concentrate(likelihood)
    with np.errstate(all="ignore"):
        random_angles = islice(random_starts(concentrated), N_RANDOM_STARTS)
        random_positions = [concentrated.position(angles, power, rates) for angles in random_angles]
        random_points = [concentrated.to_point(position) for position in random_positions]
        starts = [point for point in known_points + random_points if _has_finite_loglik(likelihood, point)]
        best_point = _maximise_from_starts(likelihood, restrictions, starts) if starts else None
    if best_point is None:
        raise ModelError("No stationary and invertible model satisfies the restrictions.")

    loglik, _ = likelihood.value_and_gradient(best_point)
    return RestrictedEstimate(likelihood.to_params(best_point), loglik)


def _white_noise_point(likelihood: Likelihood) -> Vector:
    """Return the point at which the free ARMA coefficients are zero, and the standardised data have unit variance."""
    n_coefficients = len(likelihood.design.specification.coefficient_names)
    return likelihood.join(np.zeros(likelihood.n_beta), np.zeros(n_coefficients), 1.0, likelihood.design.power)


def _has_finite_loglik(likelihood: Likelihood, point: Vector) -> bool:
    """Return whether the log-likelihood is finite at a point."""
    loglik, _ = likelihood.value_and_gradient(point)
    return bool(np.isfinite(loglik))


def _values_determined_by(restrictions: LinearRestrictions, specification: Specification) -> dict[str, float] | None:
    """Solve k restrictions for the k free parameters that they involve. Return None if they are not of that form."""
    involved = np.flatnonzero((restrictions.matrix != 0).any(axis=0))
    if involved.size != restrictions.n_restrictions or not specification.free[involved].all():
        return None
    names = [specification.names[index] for index in involved]
    values = np.linalg.solve(restrictions.matrix[:, involved], restrictions.targets)
    return dict(zip(names, values.tolist(), strict=True))


def refuse_integrated_parameters(specification: Specification, names: Iterable[str]) -> None:
    """Raise `ModelError` if a test or a profile would fix, among `names`, a parameter that REML integrates out."""
    integrated = [name for name in names if name in specification.integrated_names]
    if integrated:
        raise ModelError(
            f"The restricted likelihood is that of contrasts which are free of {', '.join(integrated)}, so it cannot "
            "compare values of a mean or a regression coefficient. Use a Wald test or interval, or fit with "
            "likelihood='exact'."
        )


def _refuse_ar_unit_root(specification: Specification, restrictions: LinearRestrictions) -> None:
    """Raise `ModelError` if the restrictions imply φ(1) = 0 or φ(−1) = 0, for the ordinary or the seasonal AR part.

    The exact likelihood is not defined there, and an optimiser would approach that boundary without ever reaching it.
    """
    if not specification.has_stationary_start:
        return

    # An equation is held as a row: its weights on the free parameters, and then its right-hand side.
    is_free = specification.free
    fixed_params = np.array([specification.fixed_values.get(name, 0.0) for name in specification.names])
    right_hand_sides = restrictions.targets - restrictions.matrix @ fixed_params
    equations = np.column_stack([restrictions.matrix[:, is_free], right_hand_sides])

    for block, root in product(("ar", "sar"), (1.0, -1.0)):
        # φ(root) = 0 is the equation Σ φⱼ rootʲ = 1.
        block_slice = specification.blocks[block]
        lags = np.arange(1, 1 + block_slice.stop - block_slice.start)
        weights = np.zeros(fixed_params.size)
        weights[specification.coefficient_slice][block_slice] = root**lags
        unit_root_equation = np.append(weights[is_free], 1 - weights @ fixed_params)

        combination, *_ = np.linalg.lstsq(equations.T, unit_root_equation)
        if np.abs(equations.T @ combination - unit_root_equation).max() < IMPLICATION_TOLERANCE:
            raise ModelError(
                "No stationary model satisfies the restrictions. An AR unit root needs likelihood='conditional'."
            )


def _maximise_from_starts(
    likelihood: Likelihood, restrictions: LinearRestrictions, starts: Sequence[Vector]
) -> Vector | None:
    """Run the constrained optimiser from each starting point. Return the best point, or None if none is feasible."""
    coordinates = UnboundedCoordinates(likelihood)
    free_matrix = restrictions.matrix[:, likelihood.design.specification.free]
    # Dividing each equation by this makes the optimiser's tolerance independent of the units of the data.
    row_norms = np.linalg.norm(free_matrix @ likelihood.jacobian(starts[0]), axis=1)

    def violations_and_jacobian(position: Vector) -> tuple[Vector, Matrix]:
        point = coordinates.to_point(position)
        position_jacobian = free_matrix @ likelihood.jacobian(point) @ coordinates.jacobian(position)
        violations = restrictions.matrix @ likelihood.to_params(point) - restrictions.targets
        return violations / row_norms, position_jacobian / row_norms[:, None]

    objective = coordinates.pull_back(likelihood.value_and_gradient)
    start_positions = map(coordinates.locate, starts)
    best = maximise_subject_to(objective, violations_and_jacobian, start_positions, likelihood.design.nobs)
    if best is None:
        return None
    best_position, _ = best
    return coordinates.to_point(best_position)
