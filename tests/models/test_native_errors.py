"""A primitive's error is raised, by every way of calling it, and the kernels stay within their arrays."""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from armacheck.mle.optimizers import StoppingRules, bfgs_vectorised
from armacheck.support.basics import Integers, Vector
from armacheck.support.native import BoundProgram, Primitive, Workspace, embedded, single_step_program, zeros

SMALL = np.array([3])
# More numbers than the first workspace holds, so that lack of room comes before the error.
LARGE = np.array([500_000])


@Primitive
def refuse_negative(x: Vector, length: Integers, work: Workspace) -> tuple[Vector]:
    result = zeros(work, length[0])
    if x[0] < 0.0:
        raise ArithmeticError("negative")
    result[0] = x[0]
    return (result,)


def from_python(x, length):
    return single_step_program(refuse_negative)(x, length)[0]


def from_a_bound_program(x, length):
    return BoundProgram(single_step_program(refuse_negative), [(1,)], [length], 3)(x)


def from_an_optimiser(x, length):
    objective = BoundProgram(single_step_program(refuse_negative), [(1,)], [length], 3)
    return [bfgs_vectorised(objective, x[None], np.eye(1), StoppingRules(1e-6, 10))[0].value]


def from_numba(x, length):
    call = embedded(refuse_negative)
    return numba.njit(lambda x, length: call((x, length)))(x, length)[0]


@pytest.mark.parametrize("length", [SMALL, LARGE], ids=["enough room", "too little room at first"])
@pytest.mark.parametrize("call", [from_python, from_a_bound_program, from_an_optimiser, from_numba])
def test_an_error_is_raised_and_lack_of_room_is_not(call, length):
    assert call(np.array([2.0]), length)[0] == 2.0
    with pytest.raises(ArithmeticError, match="negative"):
        call(np.array([-2.0]), length)


def test_a_row_of_the_wrong_length_is_refused():
    with pytest.raises(ValueError, match="one number for each element"):
        from_a_bound_program(np.ones(2), SMALL)


BAD_INDEX = """
import numpy as np, pytest
from armacheck.models.kernels import add_vectors
from armacheck.support.native import single_step_program

with pytest.raises(IndexError):
    single_step_program(add_vectors)(np.ones(9), np.ones(2))
"""
FITS = """
import numpy as np, armacheck as ac

y = ac.datasets.load("lake_huron").to_numpy()
few_missing = np.where(np.arange(98) == 40, np.nan, y)
many_missing = np.where(np.arange(98) % 3 == 1, np.nan, y)
for series in (y, few_missing, many_missing):
    fit = ac.ARIMA(series, (2, 0, 1), (1, 0, 1, 4), np.arange(98.0)).fit()
    print(fit.loglik, fit.forecast(1, np.array([98.0])).iloc[0, 0])
print(ac.ARIMA(y, (1, 1, 2), likelihood="conditional").fit().loglik)
"""


@pytest.mark.slow
def test_fits_give_the_same_results_under_bounds_checks_which_do_catch_a_bad_index():
    def results(script, check_bounds):
        environment = os.environ | {"ARMACHECK_CHECK_BOUNDS": check_bounds}
        return np.array(subprocess.check_output([sys.executable, "-c", script], env=environment).split(), float)

    np.testing.assert_allclose(results(BAD_INDEX + FITS, "1"), results(FITS, "0"), rtol=1e-6)
