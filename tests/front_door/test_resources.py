"""What a long-running or unusual process needs: memory that is given back, Ctrl-C, and plain output."""

import ast
import gc
import io
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import oracles
import pytest

import armacheck as ac

ROOT = Path(__file__).parents[2]
Y = ac.datasets.load("lake_huron")
CALLS = {
    "fit": lambda: str(ac.ARIMA(Y, (1, 0, 1)).fit().summary()),
    "sample": lambda: ac.ARIMA(Y, (1, 0, 0)).sample(seed=1).summary(),
    "cross_check": lambda: ac.cross_check(ac.ARIMA(Y, (1, 0, 0)).fit(), ac.ARIMA(Y, (1, 0, 0)).sample(seed=1)),
    "analyze": lambda: ac.analyze(Y).check,
}


@pytest.mark.parametrize("name", CALLS)
def test_a_dropped_result_frees_its_arrays_without_the_garbage_collector(name):
    """Python collects old reference cycles so rarely that, in a loop, the arrays in them look like a leak."""
    CALLS[name]()
    gc.collect()
    gc.set_debug(gc.DEBUG_SAVEALL)
    try:
        CALLS[name]()
        gc.collect()
        arrays = [value for value in gc.get_referents(*gc.garbage) if isinstance(value, np.ndarray)]
    finally:
        gc.set_debug(0)
        gc.garbage.clear()
    assert sum(array.nbytes for array in arrays) == 0


def test_a_change_to_idata_is_seen_by_the_posterior():
    posterior = ac.ARIMA(Y, (1, 0, 0)).sample(100, seed=1)
    posterior.idata.attrs["seed"] = 7
    assert posterior.idata is posterior.idata
    assert posterior.seed == 7


def test_interrupted_chains_stop_within_their_warm_up(monkeypatch):
    from armacheck.posterior.samplers import independence

    run_chain = independence.run_chain
    is_first_call = threading.Lock()
    lengths = []

    def run_slowly(*arguments):
        """Take a millisecond for an iteration, as on a long series. The user presses Ctrl-C during the first call."""
        n_iterations = len(arguments[-1])
        lengths.append(n_iterations)
        if is_first_call.acquire(blocking=False):
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        time.sleep(n_iterations / 1000)
        return run_chain(*arguments)

    monkeypatch.setattr(independence, "run_chain", run_slowly)
    usual_handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores SIGINT.
    try:
        with pytest.raises(KeyboardInterrupt):
            ac.ARIMA(oracles.simulate(60, [], seed=1), (1, 0, 1)).sample(seed=1, tune=5000)
    finally:
        signal.signal(signal.SIGINT, usual_handler)
    assert sum(lengths) < 5000


@pytest.mark.parametrize(("cause", "expected"), [(KeyboardInterrupt(), KeyboardInterrupt), (None, SystemError)])
def test_smc_unwraps_an_interrupt_that_arrives_in_compiled_code(cause, expected, monkeypatch):
    def fail_as_numba_does(*arguments, **options):
        raise SystemError("CPUDispatcher returned a result with an exception set") from cause

    monkeypatch.setattr("pymc.sample_smc", fail_as_numba_does)
    with pytest.raises(expected):
        ac.ARIMA(Y, (1, 0, 0)).sample(sampler="smc")


@pytest.mark.parametrize("seconds", [0.0, 100.0])
def test_the_draws_do_not_depend_on_how_the_work_is_sliced(seconds, monkeypatch):
    model = ac.ARIMA(oracles.simulate(60, [], seed=1), (1, 0, 1))
    usual = model.sample(100, seed=1)
    assert usual.idata.attrs["moves"] == "jumps"
    monkeypatch.setattr("armacheck.support.basics.interrupts.SLICE_SECONDS", seconds)
    assert model.sample(100, seed=1).draws.equals(usual.draws)


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "cp932", "ascii"])
def test_every_summary_prints_in_a_legacy_encoding(encoding, monkeypatch):
    y = Y.rename("Łódź 水位")
    model = ac.ARIMA(y, (1, 0, 1))
    fit = model.fit()
    results = [fit, ac.cross_check(fit, model.sample(200, seed=1)), ac.select_order(y, 1, 1), ac.analyze(y)]

    output = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", output)
    for result in results:
        print(result.summary())
    printed = output.buffer.getvalue().decode(encoding)
    assert "dz " in printed and "579.0" in printed


def test_a_summary_keeps_every_character_in_utf_8(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "utf-8"))
    text = str(ac.ARIMA(Y.rename("Łódź 水位"), (1, 0, 0)).fit().summary())
    assert "Łódź 水位" in text and "───" in text


def messages_in(path):
    """Every piece of text in a source file, except the docstrings."""
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    constants = [node for node in nodes if isinstance(node, ast.Constant) and node not in docstrings]
    return [node.value for node in constants if isinstance(node.value, str)]


def test_findings_and_other_plain_text_need_no_more_than_cp1252():
    """Users print these themselves. Figures and the report have their own encoding."""
    for folder in ("analyses", "mle", "models", "posterior", "armacheck/batch", "armacheck/cli"):
        for path in (ROOT / folder).rglob("*.py"):
            if path.name != "display.py" and not {"figures", "report", "scripts"} & set(path.parts):
                assert [
                    text for text in messages_in(path) if text.encode("cp1252", "ignore").decode("cp1252") != text
                ] == []


def test_switching_numba_off_gets_a_plain_message():
    arguments = [sys.executable, "-m", "armacheck", "fit", "--example", "lh", "--order", "1,0,0"]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(arguments, env=environment, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "Remove NUMBA_DISABLE_JIT" in done.stderr
