import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["models", "mle", "posterior", "analyses", "armacheck"]


def layers_imported(path, layer):
    package = ["armacheck", *path.relative_to(ROOT).parts[(layer == "armacheck") : -1]]
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            targets = [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else []
            targets = [[*base, *filter(None, (node.module or "").split(".")), alias.name] for alias in node.names]
        else:
            continue
        for first, second, *_ in ([*target, None] for target in targets):
            if first in LAYERS:
                yield second if first == "armacheck" and second in LAYERS else first


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    sources = [path for path in (ROOT / layer).rglob("*.py") if "scripts" not in path.parts]
    imported = {target for path in sources for target in layers_imported(path, layer)}
    assert imported
    assert imported <= set(LAYERS[: LAYERS.index(layer) + 1])


def test_maximum_likelihood_compiles_once_and_leaves_the_heavy_libraries_alone():
    script = """
import sys, numpy as np, armacheck as ac, armacheck.cli
from armacheck.models.compiled import compiled_graph
from numba.core import event
y = ac.datasets.load("airline")
str(ac.ARIMA(y, (1, 0, 1)).fit().summary())
with event.install_recorder("numba:compiler_lock") as recorder:
    ac.ARIMA(y[:50], (0, 1, 2), (1, 1, 0, 12), np.sqrt(np.arange(50))).fit()
    ac.ARIMA(y, (3, 0, 0), likelihood="conditional").fit()
    ac.ARIMA(ac.datasets.load("presidents"), (2, 0, 0)).fit()
assert not recorder.buffer and len(compiled_graph().signatures) == 1
assert not {"pymc", "arviz", "arviz_stats", "matplotlib", "nutpie"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
