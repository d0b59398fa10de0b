"""Under threads, armacheck gives the same results, and leaves the settings of the process as it found them."""

import ast
import gc
import logging
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path

import matplotlib
import numpy as np
import oracles
import pytensor
import pytest
from numba.core import caching, config
from threadpoolctl import threadpool_info, threadpool_limits

import armacheck as ac
from armacheck.models import exact_loglik

ROOT = Path(__file__).parents[2]


def process_settings():
    return {
        "warnings": list(warnings.filters),
        "floatX": pytensor.config.floatX,
        "numba's cache": dict(vars(caching.IndexDataCacheFile)),
        "numba's settings": {name: value for name, value in vars(config).items() if name.isupper()},
        "collecting garbage": gc.isenabled(),
        "BLAS threads": {pool["filepath"]: pool["num_threads"] for pool in threadpool_info()},
        "PyMC's log level": logging.getLogger("pymc").level,
        "matplotlib": dict(dict.items(matplotlib.rcParams)),
    }


def work(seed):
    y = ac.datasets.load("lake_huron") + oracles.simulate(98, [0.5], seed=seed)
    model = ac.ARIMA(y, (1, 0, 1))
    fit = model.fit()
    analysis = ac.analyze(y)
    return [
        fit.loglik,
        fit.diagnostics().iloc[0, 0],
        ac.unit_root_tests(y).iloc[0, 0],
        ac.select_order(y, 1, 1).best.loglik,
        analysis.forecast(1).iloc[0, 0],
        ac.cross_check(fit, model.sample(200, seed=1)).intervals.iloc[0, 1],
        exact_loglik(y.to_numpy() - 579, [0.5], [], 1.0).type.dtype == "float64",
    ]


@pytest.fixture
def eager_switching():
    """Makes Python switch threads far more often than usual, so that a race shows itself."""
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(usual)


def test_four_threads_get_the_serial_results_and_change_no_setting(eager_switching):
    serial = [work(seed) for seed in range(8)]
    with pytensor.config.change_flags(floatX="float32"), threadpool_limits(2), warnings.catch_warnings():
        before = process_settings()
        with ThreadPoolExecutor(4) as pool:
            threaded = list(pool.map(work, range(8)))
        assert process_settings() == before
    np.testing.assert_allclose(threaded, serial, rtol=1e-9)


FIRST_USE = """
import gc, warnings, pytensor, armacheck as ac
from concurrent.futures import ThreadPoolExecutor
from numba.core.caching import IndexDataCacheFile

def work(order):
    y = ac.datasets.load("lh")
    ac.ARIMA(y, order).sample(100)
    return ac.select_order(y, 1, 1).best.order

pytensor.config.floatX = "float32"
methods = dict(vars(IndexDataCacheFile))
with ThreadPoolExecutor(4) as pool:
    assert len(set(pool.map(work, [(1, 0, 0), (0, 0, 1), (1, 1, 1), (2, 0, 0)]))) == 1
assert (pytensor.config.floatX, dict(vars(IndexDataCacheFile)), gc.isenabled()) == ("float32", methods, True)
warnings.warn("the user's own")
"""


def test_threads_may_be_the_first_to_import_and_load_the_compiled_code():
    done = subprocess.run([sys.executable, "-c", FIRST_USE], capture_output=True, text=True, timeout=300, check=False)
    assert done.returncode == 0, done.stderr
    assert "the user's own" in done.stderr


def test_a_thread_that_ignores_warnings_leaves_those_of_others_alone():
    from armacheck.support.basics import ignoring_warnings

    is_inside = threading.Event()
    may_leave = threading.Event()

    def ignore():
        with ignoring_warnings():
            warnings.warn("ours", stacklevel=1)
            is_inside.set()
            may_leave.wait(60)

    with warnings.catch_warnings(record=True) as caught, ThreadPoolExecutor(1) as pool:
        warnings.simplefilter("always")
        ignoring = pool.submit(ignore)
        is_inside.wait(60)
        warnings.warn("the user's", stacklevel=1)
        may_leave.set()
        ignoring.result()
    assert [str(warning.message) for warning in caught] == ["the user's"]


@pytest.mark.parametrize("n_threads", [1, 2])
def test_a_filter_that_another_library_leaks_is_removed_only_if_calls_overlapped(n_threads):
    from armacheck.support.basics import keeping_warning_filters

    first_is_inside, second_is_inside, first_has_left = (threading.Event() for _ in range(3))

    # The second block saves the first one's filter, and restores it after the first has removed it.
    @keeping_warning_filters
    def first():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            first_is_inside.set()
            second_is_inside.wait(60)
        first_has_left.set()

    def second():
        first_is_inside.wait(60)
        with keeping_warning_filters if n_threads == 2 else nullcontext(), warnings.catch_warnings():
            second_is_inside.set()
            first_has_left.wait(60)

    with warnings.catch_warnings(), ThreadPoolExecutor(2) as pool:
        before = list(warnings.filters)
        for future in [pool.submit(first), pool.submit(second)]:
            future.result()
        assert (warnings.filters == before) == (n_threads == 2)


def test_the_source_never_saves_and_restores_the_warning_filters():
    for folder in ("analyses", "armacheck", "mle", "models", "posterior", "support"):
        for path in (ROOT / folder).rglob("*.py"):
            attributes = {
                node.attr for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.Attribute)
            }
            assert "scripts" in path.parts or "catch_warnings" not in attributes, path
