"""What each release offered, and what each format version wrote. No file in `formats` may change."""

import csv
import dataclasses
import importlib
import json
import re
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import armacheck as ac
from armacheck.batch import make_settings, open_results_file
from armacheck.tables import ReadOptions

pytestmark = pytest.mark.quick

FORMATS = Path(__file__).parent / "formats"
# For each released commit, its version number and the file that lists its public names.
RELEASES = {
    "1a9046b": ("0.1.0", "version_1_signatures.txt"),
    "5f8a706": ("0.1.0", "version_2_signatures.txt"),
}
RELEASED_SIGNATURES = [signatures for _, signatures in RELEASES.values()]
FIGURES = json.loads((FORMATS / "version_1_figures.json").read_text())
WITH_TERMS = json.loads((FORMATS / "version_2_figures.json").read_text())
BATCHES = {
    "given": "--order 1,0,0 --seasonal 1,0,0,4 --boxcox 0 --steps 2 --level 0.9 --decimal ,",
    "automatic": "--period 1 --steps 1",
}


def assert_table(table, expected, rtol):
    assert list(map(str, table.index.astype(str))) == expected["index"]
    for name in expected.keys() - {"index"}:
        if isinstance(expected[name][0], float):
            np.testing.assert_allclose(table[name], expected[name], rtol=rtol, err_msg=name)
        else:
            assert table[name].tolist() == expected[name]


def test_the_version_is_higher_than_that_of_every_release():
    def numbers(version):
        return tuple(map(int, version.split(".")))

    project = tomllib.loads((FORMATS.parents[2] / "pyproject.toml").read_text())["project"]
    assert numbers(project["version"]) > max(numbers(version) for version, _ in RELEASES.values())


@pytest.mark.parametrize("signatures", RELEASED_SIGNATURES)
def test_every_released_signature_still_holds(signatures):
    """A call may have gained arguments after the released ones, if they have defaults."""
    today = (FORMATS.parents[1] / "signatures.txt").read_text().splitlines()
    for line in (FORMATS / signatures).read_text().splitlines():
        line = line.replace("bootstrap=0, seed=0", "bootstrap=None, seed=0")  # 0 gave p-values that are false.
        head, tail = re.fullmatch(r"(.*?)((?:, \*\*kwargs)?\))?", line).groups("")
        gained = r"(?:(?:, )?(?:\*|\w+=[^,]+))*" * bool(tail)
        assert any(re.fullmatch(re.escape(head) + gained + re.escape(tail), each) for each in today), line


@pytest.mark.parametrize("signatures", RELEASED_SIGNATURES)
def test_the_released_import_paths_work(signatures):
    for line in (FORMATS / signatures).read_text().splitlines():
        if path := re.match(r"(armacheck(?:\.[a-z_]+)*)\.(\w+)", line):
            assert hasattr(importlib.import_module(path[1]), path[2]), line


@pytest.mark.parametrize("name", FIGURES)
def test_a_saved_result_opens_whole(name):
    result, expected = ac.load(FORMATS / name), FIGURES[name]
    exog = {"trend": [60, 61]} if name in ("version_1_fit.json", "version_1_posterior.nc") else None
    assert_table(result.forecast(2, exog), expected["forecast"], 1e-9)
    assert {finding.code for finding in result.findings} >= set(expected["findings"])
    if isinstance(result, ac.Posterior):
        assert_table(result.summary(), expected["summary"], 1e-9)
        assert (result.seed, result.idata.attrs["priors"]) == (expected["seed"], expected["priors"])
        assert not any(name.startswith("arima_") for name in result.idata["posterior"].data_vars)
        for group, totals in expected["totals"].items():
            assert {key: float(result.idata[group][key].sum()) for key in totals} == pytest.approx(totals)
        return
    assert [list(result.order), list(result.seasonal_order)] == expected["orders"]
    assert result.params.tolist() == expected["estimates"]["params"]
    np.testing.assert_allclose(result.std_errors, expected["estimates"]["std_errors"], rtol=1e-5)
    assert {key: getattr(result, key) for key in expected["figures"]} == pytest.approx(expected["figures"], rel=1e-9)
    assert result.trace.iloc[0].to_dict() == pytest.approx(expected["start"], rel=1e-8, abs=1e-12)
    assert_table(result.maxima, expected["maxima"], 1e-9)
    assert_table(result.residuals.tail(2).to_frame("residual"), expected["last_residuals"], 1e-8)
    if "order_table" in expected:
        assert_table(result._record.order_table, expected["order_table"], 0)


@pytest.mark.parametrize("name", WITH_TERMS)
def test_a_result_of_version_2_opens_whole(name):
    result, expected = ac.load(FORMATS / name), WITH_TERMS[name]
    params = result.draws.mean() if isinstance(result, ac.Posterior) else getattr(result, "fit", result).params
    assert_table(params.to_frame("value"), expected["params"], 1e-12)
    assert_table(result.forecast(4), expected["forecast"], 1e-9)
    if isinstance(result, ac.Analysis):
        assert_table(result.decisions, expected["decisions"], 0)
        assert_table(result.candidates, expected["candidates"], 1e-12)
        assert (result.code, result.outliers["kind"].tolist()) == (expected["code"], expected["outliers"])


def test_an_analysis_of_version_3_keeps_its_effects():
    analysis = ac.load(FORMATS / "version_3_analysis.json")
    expected = json.loads((FORMATS / "version_3_figures.json").read_text())
    assert_table(analysis.effects, expected["effects"], 1e-5)
    assert_table(analysis.impulse_response(3), expected["impulse_response"], 1e-9)
    assert_table(analysis.forecast(2), expected["forecast"], 1e-9)


def test_an_analysis_of_version_3_keeps_its_holidays_bounds_and_recent_models():
    analysis = ac.load(FORMATS / "version_3_counts_analysis.json")
    expected = json.loads((FORMATS / "version_3_counts_figures.json").read_text())
    assert_table(analysis.candidates, expected["candidates"], 1e-12)
    assert_table(analysis.forecast(16), expected["forecast"], 1e-9)


@pytest.mark.parametrize(
    ("fit", "posterior"),
    [
        ("version_1_fit.json", "version_1_posterior.nc"),
        ("version_1_selected_fit.json", "version_1_priors_posterior.nc"),
    ],
)
def test_saved_results_give_the_released_cross_check(fit, posterior):
    check = ac.cross_check(ac.load(FORMATS / fit), ac.load(FORMATS / posterior))
    assert_table(check.table, FIGURES[posterior]["cross_check"], 1e-3)
    assert check.joint.to_dict() == pytest.approx(FIGURES[posterior]["joint"], rel=1e-4)


@pytest.fixture
def begun(tmp_path):
    """Two batches, each killed in its fourth series of five."""
    return shutil.copytree(FORMATS / "version_1_batch", tmp_path / "batch")


@pytest.mark.parametrize("name", BATCHES)
def test_a_batch_resumes(name, begun, command):
    out, arguments = begun / f"{name}.csv", ["batch", begun / "data.csv", *BATCHES[name].split(), "--out"]
    before = out.read_bytes()
    assert (command(*arguments, out, "--seed", 2).status, out.read_bytes()) == (2, before)
    assert "has 3 series already" in command(*arguments, out).err
    assert out.read_bytes().startswith(before[: before.rindex(b"\n")])
    assert command(*arguments, begun / "afresh.csv").status == 0
    pd.testing.assert_frame_equal(pd.read_csv(out), pd.read_csv(begun / "afresh.csv"), rtol=1e-4)


def test_a_setting_that_is_newer_than_a_batch_counts_only_when_it_is_used(begun):
    later = dataclasses.make_dataclass("Later", [("newer", bool, False)], bases=(ReadOptions,), frozen=True)
    job = (
        begun / "automatic.csv",
        begun / "data.csv",
        make_settings(
            order="auto",
            seasonal_order=[0] * 4,
            period=1,
            constant=None,
            likelihood="exact",
            boxcox=None,
            check=0,
            seed=1,
            steps=1,
            level=0.95,
        ),
    )
    with pytest.raises(ac.DataError, match="other settings"), open_results_file(*job, later(newer=True), False):
        pass
    with open_results_file(*job, later(), False) as results, job[0].open(newline="") as file:
        assert (
            results.finished_names == {row["unique_id"] for row in csv.DictReader(file)} == {"'=north", "east", "flat"}
        )
