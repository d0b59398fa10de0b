"""The four No-U-Turn samplers that `pm.sample` offers, run on the model that users get from `ARIMA.to_pymc`.

They are slower than the default sampler, and make one attempt with PyMC's own settings. They are here so that a result
can be confirmed by a sampler that is not ours.
"""

import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import xarray as xr

from armacheck.support.basics import ModelError, raise_unwrapped
from armacheck.support.native import announcing_compilation, double_precision

from .samplers import SamplingRequest, available_cores, silencing_pymc

JAX_SAMPLERS = ("numpyro", "blackjax")
PYMC_SAMPLERS = ("pymc", "nutpie", *JAX_SAMPLERS)

_HOW_TO_INSTALL = 'Install armacheck with its extra `jax`, as in pip install ".[jax]", or use sampler="nutpie".'


def sample_pymc_nuts(
    build_model: Callable[[], Any], variables: Sequence[str], sampler: str, request: SamplingRequest
) -> xr.DataTree:
    """Run `pm.sample`, and return its result.

    Args:
        build_model: A function that returns the PyMC model.
        variables: The names of the model's variables whose draws are wanted.
        sampler: One of PYMC_SAMPLERS.
        request: The size of the run, the user's settings and the source of random numbers.

    Raises:
        ModelError: If the sampler's packages are not installed, or are of a version that PyMC cannot run.
    """
    if sampler in JAX_SAMPLERS:
        _check_installed(sampler)
    import pymc as pm

    nuts_options: dict[str, Any] = {}
    if request.overrides.target_accept is not None:
        nuts_options["target_accept"] = float(request.overrides.target_accept)

    # nutpie's chains are threads. PyMC's would be forked processes, which can hang if JAX has ever run in this one.
    n_cores = available_cores() if sampler == "nutpie" else 1

    request.report_progress(f"with {sampler}")
    # `double_precision` comes first: it keeps other threads out while the rest change process-wide settings.
    with double_precision(), silencing_pymc(), announcing_compilation(), _stopping_on_interrupt(), ExitStack() as stack:
        if sampler in JAX_SAMPLERS:
            stack.enter_context(_jax_in_double_precision())
            # Parallel chains need a JAX device each, and the number of those is fixed when JAX first runs.
            nuts_options["chain_method"] = "vectorized"

        idata: xr.DataTree = pm.sample(
            request.n_draws,
            model=build_model(),
            nuts_sampler=sampler,
            tune=request.overrides.tune,
            chains=request.n_chains,
            cores=n_cores,
            random_seed=request.generator,
            var_names=list(variables),
            quiet=True,
            compute_convergence_checks=False,
            nuts=nuts_options,
        )
    return idata


def _check_installed(sampler: str) -> None:
    """Raise `ModelError` unless PyMC can run one of the JAX samplers."""
    for package in ("jax", sampler):
        if find_spec(package) is None:
            raise ModelError(f"The sampler {sampler} needs the package {package}. {_HOW_TO_INSTALL}")

    # This module sets up the devices that the user's own calls of `pm.sample` need, and must do so before JAX runs.
    import_module("pymc.sampling.jax")

    if sampler == "blackjax":
        import blackjax

        # PyMC calls this function, which blackjax removed in its version 1.6.
        if not hasattr(blackjax.progress_bar, "gen_scan_fn"):
            raise ModelError(f"PyMC cannot run blackjax {blackjax.__version__}, but only 1.5. {_HOW_TO_INSTALL}")


def _jax_in_double_precision() -> Any:
    """Return a context in which JAX computes in float64, whatever the user has set."""
    import jax

    return jax.enable_x64(True)


class _Interrupted(BaseException):
    """Stands for a KeyboardInterrupt while PyMC is sampling."""


@contextmanager
def _stopping_on_interrupt() -> Iterator[None]:
    """Make Ctrl-C end the block with KeyboardInterrupt.

    PyMC and nutpie catch that exception and return the draws so far, which would pass for a finished run. So within the
    block, Ctrl-C raises another.
    """

    def interrupt(*_: Any) -> None:
        raise _Interrupted

    is_main_thread = threading.current_thread() is threading.main_thread()
    replaces_handler = is_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if replaces_handler:
        signal.signal(signal.SIGINT, interrupt)
    try:
        try:
            yield
        except SystemError as error:
            raise_unwrapped(error)
    except _Interrupted:
        raise KeyboardInterrupt from None
    finally:
        if replaces_handler:
            signal.signal(signal.SIGINT, signal.default_int_handler)
