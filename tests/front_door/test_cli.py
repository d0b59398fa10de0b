import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import armacheck as ac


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
        ("fit --example nile", "--order is missing"),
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


def test_only_the_first_run_says_that_it_is_compiling(tmp_path):
    arguments = [sys.executable, "-m", "armacheck", "fit", "--example", "lh", "--order", "1,0,0"]
    environment = os.environ | {"PYTENSOR_FLAGS": f"base_compiledir={tmp_path}"}
    first, second = (subprocess.run(arguments, env=environment, capture_output=True, text=True, check=True) for _ in "12")
    assert "compiling" in first.stderr
    assert "compiling" not in second.stderr
    assert first.stdout == second.stdout
