"""From white noise to paths of an ARMA process, and from those to paths of an integrated one, for `ARMA`'s draws."""

import warnings
from collections.abc import Sequence
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key

from armacheck.models.likelihood import Tensor
from armacheck.models.process import stationary_paths
from armacheck.support.jax_backend import jax_function, register_jax_conversion
from armacheck.support.native import embedded, single_step_program

# The compiled primitive, in a form that Python can call.
_PATHS_PROGRAM = single_step_program(stationary_paths)


def _warn_not_stationary() -> None:
    """Warn that some paths could not start from the stationary distribution, because there is none."""
    warnings.warn(
        "ARMA was drawn at AR coefficients that are not stationary, where its density is 0. Those paths start from the "
        "mean, and may explode. For a prior that stays inside the region, use flat_coefficients or from_partials.",
        UserWarning,
        stacklevel=1,
    )


class StationaryPaths(Op):  # type: ignore[misc]
    """The primitive `stationary_paths` as a PyTensor Op.

    It takes three matrices, each with a row for each path: standard normal noise, the AR polynomial and the MA
    polynomial. The polynomials include their leading 1. The result has the shape of the noise.
    """

    __props__ = ()

    def make_node(self, noise: Tensor, ar: Tensor, ma: Tensor) -> Any:
        """Return the graph's node that applies this Op, with its inputs in double precision."""
        inputs = [pt.as_tensor(matrix).astype("float64") for matrix in (noise, ar, ma)]
        return Apply(self, inputs, [pt.dmatrix()])

    def infer_shape(self, node: Any, shapes: Sequence[Any]) -> list[Any]:
        """Return the shape of the paths, which is that of the noise."""
        return [shapes[0]]

    def perform(self, node: Any, inputs: Sequence[np.ndarray], outputs: list[list[Any]]) -> None:
        """Compute the paths under PyTensor's Python back end."""
        paths, any_not_stationary = _PATHS_PROGRAM(*inputs)
        outputs[0][0] = paths
        if any_not_stationary[0]:
            _warn_not_stationary()


@register_funcify_and_cache_key(StationaryPaths)  # type: ignore[untyped-decorator]
def _numba_implementation(op: StationaryPaths, node: Any, **_: Any) -> tuple[Any, str]:
    """Return the function that computes the paths under PyTensor's numba back end, and the key for caching it."""
    call_primitive = embedded(stationary_paths)

    def compute_paths(noise: np.ndarray, ar: np.ndarray, ma: np.ndarray) -> Any:
        paths, any_not_stationary = call_primitive((noise, ar, ma))
        if any_not_stationary[0]:
            with numba.objmode():  # Compiled code can issue a warning only by returning to Python.
                _warn_not_stationary()
        return paths

    # The cached code imports this module by name, so code that was cached under another name must not be loaded.
    return numba_njit(compute_paths), f"{__name__}_{stationary_paths.key}"


def undo_differences(differences: Tensor, lags: tuple[int, ...]) -> Tensor:
    """Return the series (..., n) that is 0 before time 0, and has these differences (..., n) at the `lags`."""
    batch_shape = tuple(differences.shape)[:-1]
    n_steps = differences.shape[-1]
    series = differences
    for lag in lags:
        # In a table with a row for each cycle of `lag` times, the sums run down the columns.
        n_cycles = n_steps // lag + 1
        padding = pt.zeros((*batch_shape, lag), "float64")
        whole_cycles = pt.concatenate([series, padding], axis=-1)[..., : n_cycles * lag]
        sums = whole_cycles.reshape((*batch_shape, n_cycles, lag)).cumsum(axis=-2)
        series = sums.reshape((*batch_shape, n_cycles * lag))[..., :n_steps]
    return series


def through_starting_values(paths: Tensor, start: Tensor, lags: tuple[int, ...]) -> Tensor:
    """Make `paths` (..., n) pass through the starting values, without changing their differences at the `lags`.

    `start` (..., m) holds at most d + sD starting values for each path, each at its time, and NaN at the other times.
    The result adds to each path a solution h of δ(L) h = 0, such as a constant for d = 1. If there are too few starting
    values to determine h, it is the solution with the smallest coefficients, which is 0 if there are none.
    """
    n_steps = paths.shape[-1]
    padding = pt.full((*tuple(start.shape)[:-1], n_steps), np.nan, "float64")
    start = pt.concatenate([start, padding], axis=-1)[..., :n_steps]
    is_given = ~pt.isnan(start)
    shortfalls = pt.switch(is_given, start - paths, 0.0)

    # The responses (n, d + sD) to an impulse at each of the first d + sD times span the solutions.
    basis = undo_differences(pt.eye(sum(lags), n_steps, dtype="float64"), lags).T
    coefficients = pt.linalg.pinv(basis * is_given[..., None]) @ shortfalls[..., None]
    return paths + (basis @ coefficients)[..., 0]


@register_jax_conversion(StationaryPaths)
def _jax_implementation(op: StationaryPaths, node: Any, **_: Any) -> Any:
    """Return the function that computes the paths under PyTensor's JAX back end."""
    import jax

    call_primitive = jax_function(stationary_paths, node.inputs)

    def warn_if(is_not_stationary: Any) -> None:
        if is_not_stationary:
            _warn_not_stationary()

    def compute_paths(noise: Any, ar: Any, ma: Any) -> Any:
        paths, any_not_stationary = call_primitive(noise, ar, ma)
        jax.debug.callback(warn_if, any_not_stationary[0])
        return paths

    return compute_paths
