from pathlib import Path

import pytest


@pytest.mark.slow
def test_a_small_simulation_based_calibration(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "analyses" / "scripts")
    import calibration

    pvalues = calibration.uniformity([calibration.ranks(seed, "ARMA(1,1)") for seed in range(60)])
    assert len(pvalues) == 4
    assert min(pvalues.values()) > 0.01 / 4
