from itertools import permutations

import numpy as np
import oracles
import pytest

import armacheck as ac

pytestmark = pytest.mark.quick


@pytest.mark.parametrize("name", ["lake_huron", "presidents", "accidental_deaths", "www_usage"])
def test_a_larger_model_is_never_below_one_nested_in_it(name):
    selection = ac.select_order(ac.datasets.load(name))
    for small, large in permutations(selection.table.to_dict("records"), 2):
        if all(small[order] <= large[order] for order in "pqPQ"):
            assert large["loglik"] >= small["loglik"]
    assert selection.best.aicc == pytest.approx(selection.table["aicc"][0])
    assert len(selection.table) >= 16


def test_the_table_holds_each_models_own_maximum(huron):
    for row in ac.select_order(huron, d=0, criterion="bic").table.itertuples():
        assert row.bic == pytest.approx(ac.ARIMA(huron, (row.p, row.d, row.q)).fit().bic, abs=0.02)


def test_the_airline_model_is_found_from_the_dates():
    best = ac.select_order(np.log(ac.datasets.load("airline")), criterion="bic").best
    assert (best.order, best.seasonal_order) == ((0, 1, 1), (0, 1, 1, 12))


def test_differencing_is_judged_after_the_regression():
    x = oracles.simulate(300, seed=1).cumsum()
    y = oracles.simulate(300, [0.4]) + 3 * x
    assert ac.select_order(y, 1, 1).best.order[1] == 1
    assert ac.select_order(y, 1, 1, exog=x, criterion="bic").best.order == (1, 0, 0)


def test_spikes_are_marked_and_passed_over():
    passed_over = 0
    for seed in range(8):
        table = ac.select_order(oracles.simulate(100, seed=seed), 2, 2, d=0).table
        assert not table["spike"][0]
        if table["aicc"].min() < table["aicc"][0]:
            passed_over += 1
            allowed = ac.select_order(oracles.simulate(100, seed=seed), 2, 2, d=0, allow_spikes=True)
            assert allowed.best.aicc == pytest.approx(table["aicc"].min())
    assert passed_over


def test_a_chance_notch_is_passed_over():
    passed_over = 0
    for seed in range(20):
        y = oracles.simulate(30, ma=[0.6, 0.6], seed=seed)
        wary, trusting = (ac.select_order(y, 0, 3, d=0, allow_spikes=allow).best for allow in (False, True))
        if wary.order != trusting.order:
            passed_over += 1
            roots = np.roots([1, *trusting.params.filter(regex="^ma")])
            assert np.abs(roots).max() > 0.99
            assert 0 < wary.aicc - trusting.aicc < 2 * np.log(30)
    assert passed_over


@pytest.mark.parametrize("ma", [[1.0], [1.0, 1.0], [-1.0]])
def test_a_true_root_on_the_circle_is_kept(ma):
    y = oracles.simulate(300, ma=ma)
    assert ac.select_order(y, 1, 2, d=0, criterion="bic").best.order == (0, 0, len(ma))
