"""The plan of docs/architecture.md: who may import whom, and through which door."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

pytestmark = pytest.mark.quick

ROOT = Path(__file__).parents[1]
# Each folder may import only those before it. A top-level name stands for the files that lie directly in it.
ORDER = """
    support/basics support/native/numbers support/native support/jax_backend support/dates support/files support
    models/kernels models/process models/likelihood models/terms models/data models/prediction models/storage models
    mle/objectives mle/optimizers mle/estimators mle/search mle/checks mle/inference mle/selection mle
    posterior/priors posterior/parts posterior/model posterior/named posterior/samplers posterior/external posterior
    analyses/effects analyses/check analyses/candidates analyses/automatic analyses/mixture
    analyses/figures analyses/report analyses
    armacheck/datasets armacheck/tables armacheck/reading armacheck armacheck/batch armacheck/cli
""".split()  # noqa: SIM905
TOP = [folder for folder in ORDER if "/" not in folder]
ENTRANCES = [ROOT / "armacheck" / "__init__.py", ROOT / "armacheck" / "__main__.py"]
MOST_FILES = 13


def name_of(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return parts if parts[0] == "armacheck" else ("armacheck", *parts)


FILES = {name_of(path): path for top in TOP for path in (ROOT / top).rglob("*.py") if "scripts" not in path.parts}


def folder_of(path):
    return path.parent.relative_to(ROOT).as_posix()


def imports(path):
    """(file, name) for all that a file takes from the project, in functions and for type checking too."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            assert all(alias.name.split(".")[0] not in TOP for alias in node.names), path
        elif isinstance(node, ast.ImportFrom):
            # An editor that opens mle/fit.py by its real path cannot resolve "..models".
            assert node.level <= 1, f"{path}: import from other folders by the full name, armacheck.…"
            package = name_of(path)[:-1] if node.level else ()
            source = (*package, *filter(None, (node.module or "").split(".")))
            assert source[0] == "armacheck" or source[0] not in TOP, path
            for alias in node.names if source[0] == "armacheck" else ():
                named = (*source, alias.name)
                is_module = named in FILES and folder_of(FILES[named]) in (folder_of(path), *TOP)
                choices = [named] * is_module + [(*named, "__init__"), source, (*source, "__init__")]
                yield next(FILES[each] for each in choices if each in FILES), alias.name


def test_the_order_names_every_folder():
    assert {folder_of(path) for path in FILES.values()} == set(ORDER)


@pytest.mark.parametrize("folder", ORDER)
def test_a_folder_is_small_says_its_job_and_imports_only_earlier_ones(folder):
    paths = list((ROOT / folder).glob("*.py"))
    assert len(paths) <= MOST_FILES + 1
    assert ast.get_docstring(ast.parse((ROOT / folder / "__init__.py").read_text()))
    imported = {folder_of(source) for path in paths if path not in ENTRANCES for source, _ in imports(path)}
    assert imported <= set(ORDER[: ORDER.index(folder) + 1])


def test_no_modules_import_each_other_in_a_circle():
    graph = {path: {source for source, _ in imports(path)} for path in FILES.values()}
    assert len(list(TopologicalSorter(graph).static_order())) == len(FILES)


def test_a_folder_takes_from_another_only_what_that_exports():
    for path in FILES.values():
        for source, name in imports(path):
            assert not name.startswith("_"), (path, name)
            if folder_of(source) not in (folder_of(path), *TOP) and name != source.parent.name:
                assert source.name == "__init__.py", (path, source)
                assert f'"{name}"' in source.read_text().partition("__all__")[2], (path, name)


def test_maximum_likelihood_compiles_once_and_leaves_the_heavy_libraries_alone():
    script = """
import sys, numpy as np, armacheck as ac, armacheck.cli
from numba.core import event
y = ac.datasets.load("airline")
str(ac.ARIMA(y, (1, 0, 1)).fit().summary())
ac.ARIMA(y, (1, 0, 1), likelihood="conditional").fit()  # Its filter is compiled only for those who use it.
with event.install_recorder("numba:compiler_lock") as recorder:
    ac.ARIMA(y[:50], (0, 1, 2), (1, 1, 0, 12), np.sqrt(np.arange(50))).fit()
    ac.ARIMA(y, (3, 0, 0), likelihood="conditional").fit()
assert not recorder.buffer
assert not {"pymc", "arviz", "arviz_stats", "matplotlib", "nutpie", "jax"} & set(sys.modules)
ac.cross_check(ac.ARIMA(y, (1, 1, 0)).fit(), ac.ARIMA(y, (1, 1, 0)).sample())
ac.ARIMA(y, (1, 1, 0)).posterior_from(ac.ARIMA(y, (1, 1, 0)).sample().idata)
# ArviZ lists a placeholder for jax, which imports it only when it is used.
assert not {"pymc", "jax._src", "jaxlib"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_check_imports_no_heavy_library_and_loads_only_the_code_that_it_runs(tmp_path):
    script = """
import sys, armacheck as ac
from armacheck.cli import app
from armacheck.models.likelihood import ops
ac.datasets.load("lake_huron").to_csv(sys.argv[1])
app(["check", sys.argv[1], "--order", "2,0,0", "--seed", "1"], standalone_mode=False)
heavy = {"arviz", "arviz_stats", "jax", "matplotlib", "pymc", "scipy.stats", "statsmodels"}
assert not heavy & set(sys.modules), heavy & set(sys.modules)
assert not any(primitive.compiled.cache_info().currsize for primitive in ops.FOR_GAPS)

# nutpie was imported without ArviZ, but finds it when it needs it.
from nutpie.sample import arviz as through_nutpie
from_dict = through_nutpie.from_dict
import arviz
assert from_dict is arviz.from_dict and arviz is not through_nutpie
"""
    subprocess.run([sys.executable, "-c", script, tmp_path / "lake.csv"], check=True)


@pytest.mark.parametrize(
    ("before", "after"),
    [("", "gc.isenabled()"), ("gc.disable(); gc.freeze()", "not gc.isenabled() and gc.get_freeze_count()")],
)
def test_importing_leaves_the_garbage_collector_as_it_was(before, after):
    subprocess.run([sys.executable, "-c", f"import gc\n{before}\nimport armacheck\nassert {after}"], check=True)
