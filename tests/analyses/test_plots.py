import matplotlib
import numpy as np
import pytest

import armacheck as ac
from armacheck.analyses import plots

matplotlib.use("agg")
Y = ac.datasets.load("airline")
MODEL = ac.ARIMA(Y, (0, 1, 1), (0, 0, 1, 12), constant=True, boxcox=0)


@pytest.fixture(autouse=True)
def closed():
    yield
    matplotlib.pyplot.close("all")


def line(axes, label):
    return next(each for each in axes.lines if each.get_label() == label)


@pytest.mark.parametrize("make", [MODEL.fit, lambda: MODEL.sample(100, seed=1)], ids=["fit", "posterior"])
def test_a_forecast_is_drawn_under_a_title_that_names_the_drift_and_the_transform(make):
    (axes,) = plots.forecast(result := make(), 5).axes
    np.testing.assert_allclose(line(axes, "median").get_ydata(), result.forecast(5)["median"])
    assert all(word in text for word in ("drift", "logs") for text in (axes.get_title("left"), repr(result)))


def test_a_correlogram_shows_the_sample_and_the_model():
    left, right = plots.correlogram(Y, 10).axes
    for axes, expected in ((left, ac.acf(Y, 10)), (right, ac.pacf(Y, 10))):
        np.testing.assert_allclose([bar.get_height() for bar in axes.containers[0]], expected[1:])
    left, _ = plots.correlogram(fit := MODEL.fit(), 13).axes
    np.testing.assert_allclose([bar.get_height() for bar in left.containers[0]], ac.acf(np.diff(np.log(Y)), 13)[1:])
    np.testing.assert_allclose(line(left, "model").get_ydata(), fit.acf(13)[1:])


def test_a_profile_is_drawn_beside_its_parabola():
    (axes,) = plots.profile(fit := MODEL.fit(), "ma1").axes
    x, y = line(axes, "Wald parabola").get_data()
    np.testing.assert_allclose(y, -(((x - fit.params["ma1"]) / fit.std_errors["ma1"]) ** 2) / 2)
    np.testing.assert_allclose(line(axes, "profile").get_ydata(), fit.profile("ma1").curve - fit.loglik, atol=1e-6)
    with pytest.raises(TypeError, match="maximum likelihood Fit"):
        plots.profile(Y, "ma1")
