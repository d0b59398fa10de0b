import io

import numpy as np
import pandas as pd
import pytest
from rich.console import Console

import armacheck as ac

pytestmark = pytest.mark.quick


def test_fit_gives_the_librarys_result(command, huron, tmp_path):
    pd.DataFrame({"level": huron, "t": np.arange(98)}).to_csv(tmp_path / "lake.csv")
    result = command("fit", tmp_path / "lake.csv", "--order", "2,0,0", "--exog", "t", "--json").json
    fit = ac.ARIMA(huron, (2, 0, 0), exog=pd.DataFrame({"t": np.arange(98)})).fit()
    assert result["params"] == pytest.approx(fit.params.to_dict())
    assert result["std_errors"] == pytest.approx(fit.std_errors.to_dict())
    assert (result["loglik"], result["nobs"]) == pytest.approx((fit.loglik, 98))


def test_check_prints_both_inferences(command, huron):
    model = ac.ARIMA(huron, (2, 0, 0))
    check = ac.cross_check(model.fit(), model.sample(seed=5))
    arguments = ("check", "--example", "lake_huron", "--order", "2,0,0", "--seed", "5")
    assert command(*arguments, "--json").json["table"]["ar1"] == pytest.approx(check.table.loc["ar1"].to_dict())
    printed = command(*arguments).out
    assert all(text in printed for text in (check.verdict, "1.044", f"{check.table.loc['ar1', 'mean']:.3f}"))


def test_json_is_strict_where_a_figure_is_infinite(command, tmp_path):
    (tmp_path / "four.csv").write_text("y\n1\n14\n3\n9\n")
    assert command("fit", tmp_path / "four.csv", "--order", "0,0,1", "--json").json["aicc"] is None


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("fit --order 1,0,0", "FILE or --example"),
        ("fit --example nile --seasonal 1,0,0,4", "--order"),
        ("check --example nile --report absent/out.html", "folder that exists"),
        ("fit --example nile --order 1,0", "3 whole numbers"),
        ("fit --example nile --order=-1,0,0", "negative"),
        ("fit --example thames --order 1,0,0", "lake_huron"),
        ("check absent.csv --order 1,0,0", "absent.csv"),
        ("check --example nile --order 1,0,0 --draws 0", "draws"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(command, arguments, cause):
    status, out, err = command(*arguments.split())
    assert (status, out) == (2, "")
    assert cause in err
    assert err.count("Error") == 1


def test_select_and_forecast(command, huron, tmp_path):
    assert command("select", "--example", "lake_huron", "--json").json["aicc"] == pytest.approx(
        ac.select_order(huron).best.aicc
    )
    assert "ARIMA(0,1,1)" in command("select", "--example", "nile", "--criterion", "bic").out
    dates = pd.date_range("1875", periods=100, freq="YS", name="time")
    pd.DataFrame({"level": huron, "price": np.sin(np.arange(100))}, dates).to_csv(tmp_path / "lake.csv")
    arguments = ["forecast", tmp_path / "lake.csv", "--order", "2,0,0", "--exog", "price", "--steps"]
    expected = ac.ARIMA(huron, (2, 0, 0), exog=np.sin(np.arange(98))).fit().forecast(2, np.sin([98, 99]))
    assert command(*arguments, 2, "--json").json["forecast"][1] == pytest.approx(
        {"time": "1974-01-01", **expected.iloc[1]}
    )
    assert "1974-01-01" in command(*arguments, 2).out
    assert "has them for 2" in command(*arguments, 3).err


@pytest.mark.parametrize(("patience", "is_shown"), [(0.0, True), (1000.0, False)])
def test_sampling_shows_progress_only_after_a_wait(patience, is_shown, monkeypatch, huron):
    terminal = Console(file=io.StringIO(), force_terminal=True)
    monkeypatch.setattr("armacheck.support.basics.progress.console", lambda: terminal)
    monkeypatch.setattr("armacheck.posterior.sampling.PROGRESS_DELAY", patience)
    ac.ARIMA(huron, (2, 0, 1)).sample(seed=1)
    assert ("Sampling" in terminal.file.getvalue()) == is_shown
