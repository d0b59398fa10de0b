import shutil

import matplotlib
import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import armacheck as ac

matplotlib.use("agg")
NAME = "<script>document.title = 'run'</script> $x^$ & co"


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    y = ac.datasets.load("presidents").rename(NAME)
    fit = ac.select_order(y, 1, 0, d=0, period=1, exog=pd.DataFrame({"<i>a/b</i> $^$": np.sin(np.arange(120))})).best
    check, path = (
        ac.cross_check(fit, ac.ARIMA.from_fit(fit).sample(seed=7)),
        tmp_path_factory.mktemp("report") / "report.html",
    )
    check.to_html(path, exog=np.sin(np.arange(120, 126)))
    return check, path


def test_the_report_leads_with_the_verdict_and_keeps_text_as_text(report):
    check, path = report
    page = path.read_text()
    assert page.index(check.headline) < page.index("The intervals to report") < page.index("<img")
    assert "<script" not in page
    assert "<i>" not in page
    assert all(
        text in page for text in ("&lt;script&gt;", "seed=7", "How the order was chosen", f"armacheck {ac.__version__}")
    )
    assert not matplotlib.pyplot.get_fignums()


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on the PATH")
@pytest.mark.parametrize("width", [1200, 360])
def test_the_page_loads_offline_without_an_error(report, width):
    _, path = report
    errors, requests = [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
        page.on("console", lambda message: errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(error.message))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
        assert NAME in page.inner_text("h1")
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert errors == []
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
    assert len(widths) > 20
    assert min(widths) > 0
