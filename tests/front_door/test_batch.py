import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import BrokenExecutor
from unittest.mock import Mock

import dask
import dask.dataframe as dd
import numpy as np
import oracles
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import armacheck as ac
from armacheck.batch.inputs import InMemoryChunk, InputSeries
from armacheck.batch.workers import local_pool, map_chunks

ORDER = (1, 1, 1)


def long_table(count, length=40):
    dates = pd.date_range("2010-01-01", periods=length, freq="MS")
    values = np.concatenate([oracles.simulate(length, [0.5], seed=seed).cumsum() for seed in range(count)])
    return pd.DataFrame(
        {"unique_id": np.repeat([f"s{i:04}" for i in range(count)], length), "ds": np.tile(dates, count), "y": values}
    )


@pytest.fixture(scope="module")
def frame():
    table = long_table(40)
    table.loc[table["unique_id"] == "s0003", "y"] = 1.0
    return table.drop(index=[45, 46])


@pytest.fixture(scope="module")
def serial(frame):
    return ac.fit_many(frame, ORDER, n_jobs=1, steps=2)


@pytest.fixture
def client():
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        yield client


def test_a_row_is_the_single_fit_and_one_bad_series_stops_nothing(frame, serial):
    fit, row = ac.ARIMA(frame.query("unique_id == 's0001'").set_index("ds")["y"], ORDER).fit(), serial.iloc[1]
    assert (row["order"], row["nobs"], row["aicc"]) == (ORDER, 37, fit.aicc)
    assert (row["ar1"], row["ma1_se"], row["upper_2"]) == (
        fit.params["ar1"],
        fit.std_errors["ma1"],
        fit.forecast(2)["upper"].iloc[1],
    )
    assert set(filter(None, row["findings"].split(","))) == {finding.code for finding in fit.findings}
    assert serial["error"].notna().tolist() == [i == 3 for i in range(40)]
    assert "constant" in serial["error"][3]


def test_every_layout_and_number_of_workers_gives_one_table(frame, serial, tmp_path):
    shuffled, wide = frame.sample(frac=1, random_state=0), frame.pivot(index="ds", columns="unique_id", values="y")
    shuffled.to_parquet(tmp_path / "scattered.parquet", row_group_size=100)
    frame.assign(year=frame["ds"].dt.year).to_parquet(tmp_path / "by_year", partition_cols=["year"])
    frame.to_parquet(tmp_path / "by_name", partition_cols=["unique_id"])
    frame.to_csv(tmp_path / "long.csv", index=False, sep=";", decimal=",", date_format="%d.%m.%Y")
    wide.to_csv(tmp_path / "wide.csv")
    counted = frame.assign(ds=frame["ds"].dt.year * 12 + frame["ds"].dt.month)
    coded = frame.assign(ds=frame["ds"].dt.year * 100 + frame["ds"].dt.month)
    labelled = wide[::-1].set_axis(wide.index[::-1].astype(str)).reset_index(names="month")
    for number, source in enumerate(
        [
            shuffled,
            wide,
            counted,
            coded,
            labelled,
            frame.astype({"ds": str}),
            dd.from_pandas(shuffled, 3),
            *sorted(tmp_path.iterdir()),
        ]
    ):
        pd.testing.assert_frame_equal(
            ac.fit_many(source, ORDER, n_jobs=1 + number % 2, steps=2), serial, check_exact=True
        )


def test_automatic_orders_and_verdicts(frame):
    few = frame[frame["unique_id"] < "s0002"]
    table = ac.fit_many(few, "auto", n_jobs=1, period=1)
    assert table["order"][0] == ac.select_order(few["y"][:40]).best.order
    checked = ac.fit_many(few, (1, 1, 0), n_jobs=1, check=True)
    assert set(checked["verdict"]) <= {"agree", "disagree"}
    assert checked.iloc[1].equals(ac.fit_many(few[40:], (1, 1, 0), n_jobs=1, check=True).iloc[0].rename(1))


def test_a_mistake_in_the_call_is_raised_once(frame):
    with pytest.raises(ac.ModelError, match="negative"):
        ac.fit_many(frame, (-1, 0, 0))
    with pytest.raises(ac.DataError, match="lacks 'y'"):
        ac.fit_many(frame.rename(columns={"y": "sales"}), ORDER)


@pytest.mark.slow
def test_a_cluster_gets_the_serial_table_even_if_a_worker_is_killed(client, frame, serial, tmp_path, command):
    frame.to_parquet(tmp_path / "data", partition_cols=["unique_id"])
    for source in (frame, dd.from_pandas(frame, 4), tmp_path / "data"):
        pd.testing.assert_frame_equal(ac.fit_many(source, ORDER, client=client, steps=2), serial, check_exact=True)
    arguments = ["--out", tmp_path / "out.csv", "--order", "1,1,1", "--scheduler", client.scheduler.address, "--json"]
    assert command("batch", tmp_path / "data", *arguments).json["series"] == 40
    few, analysed = frame[frame["unique_id"] < "s0002"], {"analyze": True, "steps": 2, "terms": [ac.terms.step(9)]}
    pd.testing.assert_frame_equal(ac.fit_many(few, client=client, **analysed), ac.fit_many(few, n_jobs=1, **analysed))

    large, victim, results = long_table(1500), next(iter(client.run(os.getpid).values())), []
    running = threading.Thread(target=lambda: results.append(ac.fit_many(large, ORDER, client=client)))
    running.start()
    while running.is_alive() and not all(client.processing().values()):
        time.sleep(0.01)
    assert running.is_alive()
    os.kill(victim, signal.SIGKILL)
    running.join()
    pd.testing.assert_frame_equal(results[0], ac.fit_many(large, ORDER, n_jobs=1), check_exact=True)


def test_a_killed_batch_resumes_with_nothing_lost_or_doubled(tmp_path, command):
    long_table(1200).to_parquet(tmp_path / "data.parquet")
    out, arguments = (
        tmp_path / "out.csv",
        ["batch", tmp_path / "data.parquet", "--order", "1,1,1", "--jobs", "1", "--out"],
    )
    with subprocess.Popen([sys.executable, "-m", "armacheck", *arguments, out]) as process:
        while process.poll() is None and not (out.exists() and out.stat().st_size > 5000):
            time.sleep(0.01)
        process.kill()
    out.write_bytes(out.read_bytes()[:-37])  # As if the kill had come in mid-row.
    assert 0 < out.read_text().count("\n") < 1200
    assert "Resuming" in command(*arguments, out).err
    assert command(*arguments, tmp_path / "whole.csv").status == 0
    assert out.read_bytes() == (tmp_path / "whole.csv").read_bytes()

    changed = command(*arguments, out, "--boxcox", "1")
    assert (changed.status, out.read_bytes()) == (2, (tmp_path / "whole.csv").read_bytes())
    assert "--overwrite" in changed.err


def test_names_stay_text_and_a_stray_word_fails_only_its_series(tmp_path, command):
    names = {"s0000": "=1+1", "s0001": "@home", "s0002": "007", "s0003": 'two\n"lines"', "s0004": "Total"}
    frame = long_table(5).astype({"y": object}).replace({"unique_id": names})
    frame.loc[50, "y"] = "oops"
    frame.to_csv(tmp_path / "data.csv", index=False)
    for _ in range(2):
        assert (
            command("batch", tmp_path / "data.csv", "--order", "1,1,1", "--out", tmp_path / "out.csv", "--json").json[
                "failed"
            ]
            == 1
        )
    table = pd.read_csv(tmp_path / "out.csv", dtype={"unique_id": str}, index_col=0)
    assert set(table.index) == {"'=1+1", "'@home", "007", 'two\n"lines"', "Total"}
    assert "oops" in table.loc["'@home", "error"]
    assert table.loc["Total", "nobs"] == 39


def test_another_file_is_never_overwritten_unasked(tmp_path, command):
    long_table(2).to_csv(tmp_path / "data.csv", index=False)
    (tmp_path / "out.csv").write_text("my own notes")
    assert command("batch", tmp_path / "data.csv", "--out", tmp_path / "out.csv").status == 2
    assert (tmp_path / "out.csv").read_text() == "my own notes"


@pytest.mark.parametrize("fault", [OSError(28, "No space left on device"), MemoryError()], ids=repr)
def test_a_fault_of_the_machine_stops_the_batch_and_is_not_recorded(fault, tmp_path, command, monkeypatch):
    long_table(3).to_csv(tmp_path / "data.csv", index=False)
    arguments = ["batch", tmp_path / "data.csv", "--order", "1,1,1", "--out", tmp_path / "out.csv", "--json"]
    with monkeypatch.context() as patch:
        patch.setattr("armacheck.batch.fitting.build_design", Mock(side_effect=fault))
        assert command(*arguments).status == 2
    assert command(*arguments).json["failed"] == 0


def test_a_series_with_an_unexpected_error_is_tried_again(tmp_path, command, monkeypatch):
    long_table(3).assign(y=lambda table: table["y"].mask(table.index >= 80, 1)).to_csv(
        tmp_path / "data.csv", index=False
    )
    arguments = ["batch", tmp_path / "data.csv", "--order", "1,1,1", "--out", tmp_path / "out.csv", "--json"]
    with monkeypatch.context() as patch:
        patch.setattr("armacheck.batch.fitting.hessian_standard_errors", Mock(side_effect=RuntimeError("odd")))
        assert command(*arguments).json["failed"] == 3
    assert command(*arguments).json["failed"] == 1
    assert pd.read_csv(tmp_path / "out.csv")["unique_id"].tolist() == ["s0002", "s0000", "s0001"]


DEADLY = """
import os, armacheck.batch.fitting as fitting
usual = fitting.model_inputs
fitting.model_inputs = lambda series, usual=usual: os._exit(1) if series.name == "s0001" else usual(series)
"""


@pytest.mark.slow
def test_a_series_that_kills_every_worker_fails_alone(frame, serial):
    few = frame[frame["unique_id"] < "s0003"]
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(
            n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, preload=[DEADLY]
        ) as cluster,
        Client(cluster) as client,
    ):
        table = ac.fit_many(few, ORDER, client=client, steps=2)
        assert "death of every worker" in table["error"][1]
        pd.testing.assert_frame_equal(table.drop(index=1), serial.loc[[0, 2]])
        with pytest.raises(ac.DataError, match="keep dying on one partition"):
            ac.fit_many(dd.from_pandas(few, 1), ORDER, client=client)


def test_a_local_pool_does_the_same_but_gives_up_when_all_die():
    def task(chunk):
        return [os._exit(1) if each.name.startswith("b") else {"unique_id": each.name} for each in chunk.load()]

    def run(pool, *chunks):
        loaded = (InMemoryChunk([InputSeries(name, None, None) for name in names]) for names in chunks)
        return [row for rows in map_chunks(pool, task, loaded, 4) for row in rows]

    assert ["error" in row for row in run(lambda: local_pool(2), "ab", "c")] == [False, True, False]
    with pytest.raises(BrokenExecutor, match="keep dying"):
        run(lambda: Mock(submit=Mock(side_effect=BrokenExecutor)), "xyz")
