"""Series that broke other ARIMA packages."""

import numpy as np
import pytest
import reference
from reference import codes

import armacheck as ac

pytestmark = [reference.needed, pytest.mark.filterwarnings("error")]


def load(name):
    table = reference.table(f"hard_inputs/{name}.csv")
    return table["y"], table.drop(columns="y") if table.shape[1] > 1 else None


def fit(name, order, seasonal=(0, 0, 0, 0)):
    y, exog = load(name)
    return ac.ARIMA(y, order, seasonal, exog).fit()


def test_huge_values():
    small = ac.ARIMA(load("huge_sunspots")[0] / 1e6, (2, 1, 2)).fit()
    np.testing.assert_allclose(fit("huge_sunspots", (2, 1, 2)).params[:4], small.params[:4], atol=1e-5)


@pytest.mark.parametrize(
    ("name", "order", "seasonal", "cause"),
    [
        ("constant_ones", (0, 0, 0), (0, 0, 0, 0), "constant"),
        ("short_seasonal", (1, 1, 1), (0, 1, 0, 12), "differencing leaves 1,.* at least 4"),
        ("constant_regressor", (1, 1, 0), (0, 0, 0, 0), "'x' vanishes under differencing"),
    ],
)
def test_refusals(name, order, seasonal, cause):
    with pytest.raises(ac.DataError, match=cause):
        fit(name, order, seasonal)


def test_a_trend_without_differencing():
    result = fit("trending_ar4", (4, 0, 1))
    assert "near_unit_root" in codes(result)
    assert np.isfinite(result.forecast(10)).all(axis=None)


def test_nine_values():
    result = fit("short_nine", (2, 2, 2))
    assert "short_sample" in codes(result)
    assert result.params.equals(fit("short_nine", (2, 2, 2)).params)


def test_four_values_on_the_boundary():
    result = fit("ma_boundary_four", (0, 0, 1))
    assert (result.params["ma1"], result.params["mean"]) == pytest.approx((-1, 7.1), abs=1e-4)
    assert round(result.loglik, 2) == -10.56
    assert result.forecast(2)["mean"].tolist() == pytest.approx([6.5, 7.1], abs=5e-4)
    assert "boundary" in codes(result)


def test_long_seasonal_noise():
    result = fit("long_seasonal_noise", (1, 0, 0), (1, 0, 0, 24))
    assert (result.params[["ar1", "sar1"]].abs() < 4 * result.std_errors[["ar1", "sar1"]]).all()


def select(name, scale=1):
    y, exog = load(name)
    return ac.select_order(y * scale, exog=exog).best


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("constant_ones", "constant"),
        ("exact_line", "fit is exact"),
        ("regressor_equals_y", "'x' explains the series exactly"),
    ],
)
def test_automatic_refusals(name, cause):
    with pytest.raises(ac.DataError, match=cause):
        select(name)


def test_a_tiny_trend():
    tiny, large = select("tiny_trend"), select("tiny_trend", 1e6)
    assert tiny.order == large.order
    np.testing.assert_allclose(tiny.params[1:-1], large.params[1:-1], atol=1e-5)
    assert (np.diff(tiny.forecast(10)["mean"]) > 0).all()


def test_a_single_spike():
    result = select("single_spike")
    assert np.isfinite(result.params).all()
    assert "non_gaussian" in codes(result)


def test_three_values():
    assert list(select("short_three").params.index) == ["mean", "sigma2"]


def test_a_short_series_with_gaps():
    assert select("missing_short").residuals.isna().equals(load("missing_short")[0].isna())
