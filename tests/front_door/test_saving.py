import json
import subprocess
import sys
from pathlib import Path

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest

import armacheck as ac

FORMATS = Path(__file__).parent / "formats"
Y = ac.datasets.load("presidents")[:60]


@pytest.mark.parametrize(
    "index",
    [
        Y.index,
        Y.index.to_period("Q"),
        pd.date_range("2021-03-01", periods=60, tz="Europe/Berlin"),
        pd.date_range("2021-03-01", periods=60, freq="h", tz="UTC"),
        pd.RangeIndex(60),
        pd.Index(np.arange(60) / 4),
        pd.Index([f"row {i}" for i in range(60)]),
    ],
    ids=lambda index: str(index.dtype),
)
def test_a_fit_comes_back_whole(index, tmp_path):
    x = np.sin(np.arange(63))
    model = ac.ARIMA(Y.set_axis(index).iloc[:58], (2, 0, 1), exog={"a/b": x[:58]}, fixed={"ar2": 0.1}, boxcox="mle")
    fit = model.fit(optimizer="newton").append(Y.to_numpy()[58:], x[58:60])
    fit.save(tmp_path / "fit.json")
    loaded = ac.load(tmp_path / "fit.json")
    assert loaded.params.equals(fit.params)
    assert str(loaded.summary()) == str(fit.summary())
    pd.testing.assert_frame_equal(loaded.forecast(3, x[60:]), fit.forecast(3, x[60:]), check_exact=True)
    pd.testing.assert_series_equal(loaded.residuals, fit.residuals)
    pd.testing.assert_frame_equal(loaded.maxima, fit.maxima)
    pd.testing.assert_series_equal(loaded.trace.iloc[0], fit.trace.iloc[0])


def test_a_new_process_gets_the_same_forecasts(tmp_path):
    fit = ac.select_order(Y, 1, 1, period=1).best
    posterior = ac.ARIMA.from_fit(fit).sample(200, seed=1, priors={"sigma2": pm.InverseGamma.dist(3, 200)})
    fit.save(tmp_path / "fit.json")
    posterior.save(tmp_path / "posterior.nc")
    script = "import sys, json, armacheck as ac\n"
    script += "print(json.dumps([ac.load(path).forecast(4).to_numpy().tolist() for path in sys.argv[1:]]))"
    printed = subprocess.check_output([sys.executable, "-c", script, tmp_path / "fit.json", tmp_path / "posterior.nc"])
    assert json.loads(printed) == [each.forecast(4).to_numpy().tolist() for each in (fit, posterior)]

    assert az.from_netcdf(tmp_path / "posterior.nc")["posterior"].equals(posterior.idata["posterior"])
    loaded = ac.load(tmp_path / "fit.json"), ac.load(tmp_path / "posterior.nc")
    pd.testing.assert_frame_equal(loaded[0]._record.order_table, fit._record.order_table)
    pd.testing.assert_frame_equal(ac.cross_check(*loaded).table, ac.cross_check(fit, posterior).table)
    with pytest.raises(ac.ModelError, match="description of its priors"):
        ac.compare({"loaded": loaded[1]})


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("version_1_fit.json", lambda content: content[:-40], "damaged"),
        ("version_1_fit.json", lambda content: content.replace(b"87.0", b"88.0"), "checksum"),
        ("version_1_fit.json", lambda content: content.replace(b'"version": 1', b'"version": 99'), "newer armacheck"),
        ("version_1_fit.json", lambda content: b"[1, 2]", "not .*saved by armacheck"),
        ("version_1_fit.json", lambda content: b"", "damaged"),
        ("version_1_posterior.nc", lambda content: content[:5000], "damaged"),
        (
            "version_1_posterior.nc",
            lambda content: content.replace(b'"version": 1', b'"version": 9'),
            "newer armacheck",
        ),
    ],
)
def test_a_damaged_or_newer_file_is_refused(name, change, message, tmp_path):
    (tmp_path / name).write_bytes(change((FORMATS / name).read_bytes()))
    with pytest.raises(ac.DataError, match=message):
        ac.load(tmp_path / name)


@pytest.mark.parametrize("name", ["version_1_fit.json", "version_1_posterior.nc"])
def test_a_failed_write_leaves_the_earlier_file(name, tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / name).write_text("earlier")
    monkeypatch.setattr("os.fsync", disk_full)
    with pytest.raises(OSError, match="No space"):
        ac.load(FORMATS / name).save(tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]
