"""Draws from other samplers: `posterior_from`, and the test that they come from this posterior."""

import pytest
import xarray as xr

import armacheck as ac

HURON = ac.ARIMA(ac.datasets.load("lake_huron"), order=(2, 0, 0))


def tree_of(variables, **groups):
    posterior = xr.Dataset({name: (("chain", "draw"), values) for name, values in variables.items()})
    return xr.DataTree.from_dict({"posterior": posterior, **groups})


def variables_of(posterior):
    return {name: values.to_numpy(copy=True).reshape(4, -1) for name, values in posterior.draws.items()}


def codes(result):
    return [finding.code for finding in result.findings]


@pytest.fixture(scope="module")
def huron():
    return HURON.sample(seed=1)


def test_our_own_draws_come_back_unchanged(huron):
    before = huron.idata.copy(deep=True)
    posterior = HURON.posterior_from(huron.idata)
    assert huron.idata.identical(before)
    assert posterior.findings == []
    assert posterior.draws.equals(huron.draws)
    assert posterior.forecast(3).equals(huron.forecast(3))
    for group in ("log_likelihood", "log_prior", "sample_stats"):
        xr.testing.assert_allclose(posterior.idata[group].to_dataset(), huron.idata[group].to_dataset())

    expected = ac.cross_check(HURON.fit(), huron)
    check = ac.cross_check(HURON.fit(), huron.idata)
    assert (check.verdict, check.findings) == (expected.verdict, expected.findings)
    assert check.intervals.equals(expected.intervals)
