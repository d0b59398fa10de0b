import matplotlib
import numpy as np
import pytest

import armacheck as ac
from armacheck.analyses import plots, sampler_plots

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


def test_a_forecast_follows_the_level_and_shows_only_the_end_of_a_long_series():
    analysis = ac.analyze(50 + np.random.default_rng(0).normal(size=2000), outliers=False)
    (axes,) = plots.forecast(analysis, 20, level=0.7).axes
    widest, narrowest = axes.collections
    heights = widest.get_paths()[0].vertices[:, 1]
    table = analysis.forecast(20, level=0.7)
    assert narrowest.get_label() == "mixture: 50 and 70%"
    assert (heights.min(), heights.max()) == pytest.approx((table["lower"].min(), table["upper"].max()))
    assert np.ptp(axes.get_xlim()) < 100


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


@pytest.mark.parametrize(
    "call",
    [
        plots.residuals,
        plots.acf,
        plots.qq,
        plots.roots,
        lambda wrong: plots.roots(MODEL.fit(), wrong),
        lambda wrong: plots.posterior(wrong, "ma1"),
        lambda wrong: plots.pair(wrong, "ma1", "sma1"),
        sampler_plots.predictive,
        sampler_plots.energy,
        lambda wrong: sampler_plots.trace(wrong, "ma1"),
        lambda wrong: sampler_plots.rank(wrong, "ma1"),
        lambda wrong: sampler_plots.ess(wrong, "ma1"),
        ac.ARIMA.from_fit,
    ],
)
@pytest.mark.parametrize("wrong", [MODEL, Y], ids=["model", "series"])
def test_an_argument_of_the_wrong_type_is_named(call, wrong):
    with pytest.raises(TypeError, match=f"Expected a .* but got {type(wrong).__name__}"):
        call(wrong)


@pytest.mark.parametrize("steps", [0, False, 0.0])
def test_zero_steps_are_not_taken_for_the_default(steps, tmp_path):
    model = ac.ARIMA(ac.datasets.load("lh"), (1, 0, 0))
    check = ac.cross_check(model.fit(), model.sample(100, seed=1))
    with pytest.raises(ac.ModelError, match="steps must be a whole number from 1"):
        plots.forecast(check, steps)
    with pytest.raises(ac.ModelError, match="steps must be a whole number from 1"):
        check.to_html(tmp_path / "report.html", steps=steps)
    assert list(tmp_path.iterdir()) == []
