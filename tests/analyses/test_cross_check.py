import numpy as np
import oracles
import pytest
import reference
from reference import codes
from scipy import stats

import armacheck as ac

pytestmark = pytest.mark.quick


def checked(y, order, **arguments):
    model = ac.ARIMA(y, order, **arguments)
    return ac.cross_check(model.fit(), model.sample(seed=1))


def test_a_regular_case_agrees_and_its_figures_are_the_normal_ones():
    check = checked(oracles.simulate(2000, [0.6], [0.3]), (1, 0, 1))
    assert (check.verdict, check.findings, check.refit) == ("agree", [], None)
    error = 4 / check.table["ess_tail"].min() ** 0.5
    np.testing.assert_allclose(check.table[["wald_mass", "profile_mass"]], 0.95, atol=error * 0.22)
    np.testing.assert_allclose(check.table["width_ratio"], 1, atol=error)
    assert check.joint["mean_deviance"] == pytest.approx(4, abs=error * 8**0.5)
    assert check.joint["normal_distance"] < 0.02


def test_the_skew_of_sigma2_is_no_disagreement():
    check = checked(oracles.simulate(35), (0, 0, 0))
    assert check.table.loc["sigma2", "wald_mass"] < 0.88
    assert check.verdict == "agree"


@pytest.mark.parametrize(
    ("y", "order", "cause"),
    [
        (oracles.simulate(200), (1, 0, 1), "near_cancellation"),
        (oracles.simulate(200), (0, 1, 1), "boundary"),
        (oracles.simulate(200).cumsum(), (1, 0, 0), "near_unit_root"),
        (ac.datasets.load("lake_huron"), (2, 0, 0), "skewed"),
    ],
)
def test_a_disagreement_has_its_cause_and_says_what_to_report(y, order, cause):
    check = checked(y, order)
    assert check.verdict == "disagree"
    assert cause in codes(check)
    assert "report" in str(check).lower().split("stands")[1]


@reference.needed
def test_michigan_huron_disagrees():
    check = checked(reference.table("arima2/mihuron.csv")["y"], (2, 0, 1))
    assert check.verdict == "disagree"
    assert {"boundary", "multimodal"} <= codes(check)


def test_a_higher_draw_is_reported_with_its_refit():
    t = np.arange(150)
    model = ac.ARIMA(oracles.simulate(150) + 1.5 * np.sin(0.5 * t) + np.sin(2.5 * t), (2, 0, 2), constant=False)
    best = model.fit()
    weaker_cycle = {"ar1": 1.98 * np.cos(2.5), "ar2": -0.98, "ma1": -1.9 * np.cos(2.5), "ma2": 0.9}
    stopped = model.fit(starts=1, start=weaker_cycle)
    assert stopped.loglik < best.loglik - 1
    check = ac.cross_check(stopped, model.sample(seed=1))
    assert (check.verdict, check.findings[0].code) == ("disagree", "better_maximum")
    assert check.refit.loglik == pytest.approx(best.loglik)


def test_too_few_draws_are_inconclusive():
    model = ac.ARIMA(oracles.simulate(500, [0.6], [0.3]), (1, 0, 1))
    assert ac.cross_check(model.fit(), model.sample(20, seed=1)).verdict == "inconclusive"


def test_another_model_or_other_data_is_refused(huron):
    posterior = ac.ARIMA(huron, (2, 0, 0)).sample(50, seed=1)
    with pytest.raises(ac.ModelError, match="different models"):
        ac.cross_check(ac.ARIMA(huron, (2, 0, 0), likelihood="conditional").fit(), posterior)
    with pytest.raises(ac.DataError, match="different data"):
        ac.cross_check(ac.ARIMA(huron + 1e-3, (2, 0, 0)).fit(), posterior)
    with pytest.raises(ac.DataError, match="different data"):
        ac.compare({"a": posterior, "b": ac.ARIMA(huron + 1, (0, 1, 1)).sample(50, seed=1)})


def test_compare_scores_the_same_rows_on_the_datas_scale_whatever_the_differencing():
    y = np.exp(0.1 * oracles.simulate(41).cumsum())
    models = {"level": ac.ARIMA(y, (0, 0, 0)), "walk of logs": ac.ARIMA(y, (0, 1, 0), boxcox=0)}
    table = ac.compare({name: model.sample(seed=1) for name, model in models.items()}, min_observations=30)
    w, later = np.diff(np.log(y)), range(31, 41)
    walk = sum(
        stats.t.logpdf(w[t - 1], t - 3, 0, np.sqrt(w[: t - 1] @ w[: t - 1] / (t - 3))) - np.log(y[t]) for t in later
    )
    level = sum(stats.t.logpdf(y[t], t - 3, y[:t].mean(), np.sqrt((t + 1) * y[:t].var() / (t - 3))) for t in later)
    assert table["elpd"].to_dict() == pytest.approx({"walk of logs": walk, "level": level}, abs=0.4)
    assert table[["aicc", "log_marginal"]].isna().all(axis=None)


def test_compare_ranks_models_and_matches_students_t_for_white_noise():
    y = oracles.simulate(60, [0.8])
    table = ac.compare({name: ac.ARIMA(y, (p, 0, 0)).sample(seed=1) for name, p in (("noise", 0), ("ar1", 1))})
    assert list(table.index) == ["ar1", "noise"]
    assert table.loc["ar1", "aicc"] == pytest.approx(ac.ARIMA(y, (1, 0, 0)).fit().aicc)
    assert table.loc["noise", "elpd_diff"] == pytest.approx(table["elpd"].diff().iloc[1])
    exact = sum(
        stats.t.logpdf(y[t], t - 3, y[:t].mean(), np.sqrt((t + 1) * y[:t].var() / (t - 3))) for t in range(30, 60)
    )
    assert table.loc["noise", "elpd"] == pytest.approx(exact, abs=0.4)  # Importance sampling, at Pareto k up to 0.7.
