"""Regressors in a batch, whose future values are the rows without a value of the series."""

import dask.dataframe as dd
import numpy as np
import oracles
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import armacheck as ac

ORDER = (1, 0, 0)
MONTHS = pd.date_range("2015-01-01", periods=42, freq="MS")


def shop(number):
    price = oracles.simulate(42, seed=100 + number)
    sales = 20 - number * price + oracles.simulate(42, [0.5], seed=number)
    sales[40:] = np.nan
    return pd.DataFrame({"unique_id": f"shop{number}", "ds": MONTHS, "y": sales, "price": price, "note": "text"})


FRAME = pd.concat(map(shop, range(4))).sample(frac=1, random_state=0)


@pytest.fixture(scope="module")
def expected():
    return ac.fit_many(FRAME, ORDER, exog=["price"], steps=2)


def test_a_row_is_the_single_fit_with_its_regressor(expected):
    table = shop(2).set_index("ds")
    fit = ac.ARIMA(table["y"][:40], ORDER, exog=table[["price"]][:40]).fit()
    row = expected.iloc[2]
    assert (row["price"], row["price_se"]) == pytest.approx((fit.params["price"], fit.std_errors["price"]))
    assert row["upper_2"] == pytest.approx(fit.forecast(2, table[["price"]][40:])["upper"].iloc[1])
    assert expected["error"].isna().all()


def test_an_analysis_gives_the_regressors_effect():
    table = shop(3).set_index("ds")
    result = ac.analyze(table["y"][:40], table[["price"]][:40])
    row = ac.fit_many(shop(3), analyze=True, exog="price", steps=2).iloc[0]
    assert row["price_lower"] == pytest.approx(result.effects.loc["price", "lower"])
    assert row["median_2"] == pytest.approx(result.forecast(2, table[["price"]][40:])["median"].iloc[1])


def test_a_wide_table_shares_its_regressors(expected):
    wide = shop(2).drop(columns=["unique_id", "note"]).rename(columns={"y": "north"}).assign(south=shop(1)["y"])
    table = ac.fit_many(wide, ORDER, exog=["price"], steps=2)
    assert table["unique_id"].tolist() == ["north", "south"]
    assert table["forecast_2"][0] == pytest.approx(expected["forecast_2"][2])


def test_files_and_a_cluster_give_the_same_table(expected, tmp_path):
    FRAME.to_parquet(tmp_path / "shops.parquet", row_group_size=50)
    FRAME.to_csv(tmp_path / "shops.csv", index=False)
    for name in ("shops.parquet", "shops.csv"):
        pd.testing.assert_frame_equal(ac.fit_many(tmp_path / name, ORDER, exog=["price"], steps=2), expected)

    options = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        for source in (FRAME, dd.from_pandas(FRAME, npartitions=3), tmp_path / "shops.parquet"):
            table = ac.fit_many(source, ORDER, client=client, exog=["price"], steps=2)
            pd.testing.assert_frame_equal(table, expected)


def test_the_command_resumes_only_with_the_same_regressors(command, expected, tmp_path):
    FRAME.assign(cost=FRAME["price"] ** 2).to_csv(tmp_path / "shops.csv", index=False)
    out = tmp_path / "out.csv"
    arguments = ["batch", tmp_path / "shops.csv", "--order", "1,0,0", "--steps", 2, "--out", out, "--exog"]
    assert command(*arguments, "price").status == 0
    whole = out.read_bytes()
    np.testing.assert_allclose(pd.read_csv(out).sort_values("unique_id")["forecast_2"], expected["forecast_2"])

    out.write_bytes(whole[:-40])
    assert command(*arguments, "cost").status == 2
    assert "has 3 series already" in command(*arguments, "price").err
    assert out.read_bytes() == whole


def test_dated_by_holds_for_a_series_with_regressors(command, tmp_path):
    weeks = pd.date_range("2020-01-05", periods=40, freq="W")
    frame = shop(1)[:40].assign(ds=weeks)
    frame.to_csv(tmp_path / "weeks.csv", index=False)
    for side in ("start", "end"):
        out = tmp_path / f"{side}.csv"
        options = ["--exog", "price", "--term", "pulse=2020-03-04", "--dated-by", side, "--out", out]
        assert command("batch", tmp_path / "weeks.csv", "--order", "1,0,0", *options).status == 0

        y = pd.Series(frame["y"].to_numpy(), weeks)
        y.attrs["dated_by"] = side
        fit = ac.ARIMA(y, ORDER, exog=frame[["price"]].set_axis(weeks), terms=[ac.terms.pulse("2020-03-04")]).fit()
        assert pd.read_csv(out)["loglik"][0] == pytest.approx(fit.loglik)


def test_a_regressors_name_stays_text_in_the_csv(command, tmp_path):
    FRAME.rename(columns={"price": "=price"}).to_csv(tmp_path / "shops.csv", index=False)
    arguments = ["batch", tmp_path / "shops.csv", "--order", "1,0,0", "--out", tmp_path / "out.csv", "--exog", "=price"]
    assert command(*arguments).status == 0
    assert "'=price_se" in pd.read_csv(tmp_path / "out.csv")
    assert "has 4 series already" in command(*arguments).err


def test_a_series_whose_regressor_is_lacking_fails_alone():
    frame = pd.concat(
        [shop(0), shop(1)[:41], shop(2).assign(price=lambda table: table["price"].mask(table.index == 5))]
    )
    errors = ac.fit_many(frame, ORDER, exog=["price"], steps=2)["error"]
    assert (pd.isna(errors[0]), "has them for 1" in errors[1], "missing at 2015-06" in errors[2]) == (True, True, True)


@pytest.mark.parametrize(
    ("exog", "cause"),
    [(["cost"], "cost"), (["y"], "in use already"), (FRAME[["price"]], "names the table's columns"), ("aic", "Rename")],
)
def test_regressors_that_cannot_be_used_are_named(exog, cause):
    with pytest.raises((ac.DataError, ac.ModelError), match=cause):
        ac.fit_many(FRAME, ORDER, exog=exog)
