"""The manual's examples and the fitting scripts must run."""

import re
import runpy
import shlex
from pathlib import Path

import matplotlib
import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
matplotlib.use("agg")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "(?:python|console)")], ids=lambda page: page.name
)
def test_a_pages_examples_run(page, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "page.py").write_text("\n".join(blocks(page, "python")))
    runpy.run_path("page.py")
    for line in re.findall(r"^\$ (?:\./run )?armacheck (.*)", "".join(blocks(page, "console")), re.MULTILINE):
        outcome = command(*shlex.split(line, comments=True))
        assert outcome.status == 0, outcome.err


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("script", sorted(ROOT.glob("analyses/scripts/fit_*.py")), ids=lambda script: script.name)
def test_a_fitting_script_runs(script, capsys):
    runpy.run_path(str(script))
    assert "log-likelihood" in capsys.readouterr().out
