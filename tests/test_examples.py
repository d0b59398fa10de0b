"""The manual's examples must run and print what they show, and the notebooks must be stored with clean outputs."""

import io
import re
import runpy
import shlex
from contextlib import redirect_stdout
from pathlib import Path
from typing import NamedTuple

import matplotlib
import nbformat
import numpy as np
import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NOTEBOOKS = sorted(ROOT.glob("analyses/notebooks/*.ipynb"))
matplotlib.use("agg")

# A block of Python, and the block of text that may follow it to show its output.
EXAMPLE = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.DOTALL | re.MULTILINE)
CONSOLE = re.compile(r"^```console\n(.*?)^```", re.DOTALL | re.MULTILINE)
# A command's arguments, and the lines of output under it.
COMMAND = re.compile(r"^\$ (?:\./run )?armacheck (.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
# The digits in a name such as ar1 are not a number.
NUMBER = re.compile(r"(?<![\w.])-?\d+(?:,\d{3}(?!\d))*(?:\.\d+)?")
SEED = re.compile(r"\bseed=\d+")

# An example that draws at random is run under these seeds, none of which the manual uses.
OTHER_SEEDS = range(101, 113)
MIN_SHARE_WITH_SAME_WORDS = 0.75
# A shown number may lie this many standard deviations from the mean of those runs. With twelve runs and normal Monte
# Carlo errors, a correct number lies further out about once in 10,000 times.
MAX_DEVIATIONS = 6

MACHINE_PATH = re.compile(r"(?<![\w<.)])/(?:home|Users|root|tmp|work|usr|opt|var)/|\b[A-Z]:\\|site-packages")
PROGRESS = re.compile(r"compiling|it/s|\x1b|\r", re.IGNORECASE)
MAX_FIGURE_BYTES = 60_000


class Example(NamedTuple):
    code: str
    shown: str


def examples_in(page):
    return [Example(*match) for match in EXAMPLE.findall(page.read_text())]


def commands_in(page):
    return [Example(*match) for block in CONSOLE.findall(page.read_text()) for match in COMMAND.findall(block)]


def run_examples(examples, seed=None):
    """Run a page's blocks in one namespace, under another seed if one is given, and return what each prints."""
    namespace = {"__name__": "example"}
    printed = []
    for number, example in enumerate(examples):
        code = example.code if seed is None else SEED.sub(f"seed={seed}", example.code)
        # An example that compiles a function needs a real file, since the compile cache is keyed by its source.
        path = Path(f"example_{number}.py").resolve()
        path.write_text(code)
        with redirect_stdout(io.StringIO()) as output:
            exec(compile(code, path, "exec"), namespace)
        printed.append(output.getvalue())
    return printed


def words_in(text):
    """The text without its numbers and its layout, which changes with the numbers' widths."""
    return NUMBER.sub("#", text).replace("─", "").split()


def numbers_in(text):
    return np.array([float(number.replace(",", "")) for number in NUMBER.findall(text)])


def rounding_allowances(text):
    """For each number, one unit of its last decimal. A whole number may be a count or a date, and gets none."""
    allowances = []
    for number in NUMBER.findall(text):
        n_decimals = len(number.partition(".")[2])
        allowances.append(1.001 * 10.0**-n_decimals if n_decimals else 0.0)
    return np.array(allowances)


def assert_shows(shown, runs):
    """Check a shown output against what one run printed, or against several runs that differ in their seed."""
    report = f"The page shows\n{shown}\nbut the example prints\n{runs[0]}"
    same_words = [run for run in runs if words_in(run) == words_in(shown)]
    assert len(same_words) >= MIN_SHARE_WITH_SAME_WORDS * len(runs), report

    numbers = np.array([numbers_in(run) for run in same_words])
    allowances = rounding_allowances(shown)
    if len(runs) > 1:
        allowances += MAX_DEVIATIONS * numbers.std(axis=0, ddof=1)
    assert (np.abs(numbers_in(shown) - numbers.mean(axis=0)) <= allowances).all(), report


def as_case(page):
    """A page that runs PyMC's own samplers is slow, since each of its models is compiled."""
    is_slow = any("pm.sample" in example.code for example in examples_in(page))
    return pytest.param(page, id=page.name, marks=[pytest.mark.slow] if is_slow else [])


@pytest.mark.parametrize("page", [as_case(page) for page in PAGES if examples_in(page) or commands_in(page)])
def test_a_pages_examples_run_and_print_what_it_shows(page, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    examples = examples_in(page)
    runs = [run_examples(examples)]

    with_output = [number for number, example in enumerate(examples) if example.shown]
    needed = examples[: with_output[-1] + 1] if with_output else []
    if any(SEED.search(example.code) for example in needed):
        runs = [run_examples(needed, seed) for seed in OTHER_SEEDS]
    for number in with_output:
        assert_shows(examples[number].shown, [run[number] for run in runs])

    for arguments, shown in commands_in(page):
        outcome = command(*shlex.split(arguments, comments=True))
        assert outcome.status == 0, outcome.err
        if shown.strip():
            assert_shows(shown, [outcome.out])


@pytest.mark.parametrize("name", ["README.md", "docs/getting-started.md", "docs/cross-check.md", "docs/likelihood.md"])
def test_the_first_pages_show_all_that_they_print(name):
    printing = [example for example in examples_in(ROOT / name) if "print(" in example.code]
    assert printing and all(example.shown for example in printing)


@pytest.mark.parametrize("shown", ["agree ar1 0.65 88%", "disagree ar2 0.65 88%", "disagree ar1 0.68 88%", "disagree"])
def test_a_wrong_output_is_noticed(shown):
    runs = ["disagree ar1 0.65 87%", "disagree ar1 0.65 88%", "disagree ar1 0.65 89%"]
    assert_shows("disagree  ar1  0.66  90%", runs)
    with pytest.raises(AssertionError):
        assert_shows(shown, runs)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("script", sorted(ROOT.glob("analyses/scripts/fit_*.py")), ids=lambda script: script.name)
def test_a_fitting_script_runs(script, capsys):
    runpy.run_path(str(script))
    assert "log-likelihood" in capsys.readouterr().out


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_a_notebook_is_stored_with_clean_outputs(path):
    """If this fails, run docs/refresh_notebooks.py."""
    cells = [cell for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))

    outputs = [output for cell in cells for output in cell.outputs]
    assert outputs
    for output in outputs:
        assert output.output_type != "error" and output.get("name") != "stderr"
        contents = dict(output.get("data") or {"text/plain": output.text})
        assert len(contents.pop("image/png", "")) <= MAX_FIGURE_BYTES
        for media_type, text in contents.items():
            assert media_type in ("text/plain", "text/html")
            assert not MACHINE_PATH.search(text) and not PROGRESS.search(text), text
