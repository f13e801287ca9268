import base64
import json
import os
import re
import shutil
import subprocess
from html import unescape
from xml.etree import ElementTree

import pytest

import cdsim
from cdsim.errors import InputError
from cdsim.report.page import write_report
from cdsim.report.view import figure, with_error
from tests.pipeline.test_runner import PANEL, write_inputs

AWKWARD = "<b>x `</code>$x$ \\frac"
PRICING_ONLY = f"""\
curves:
  '{AWKWARD}': {{kind: cumulative_pd, tenors: [1, 2], values: [0.01, 0.03]}}
valuation_date: 2024-06-14
discount: {{rate: 0.02}}
instruments:
  - {{id: '{AWKWARD}', kind: standard_cds, maturity: 5Y, notional: 1e7, coupon_bp: 100,
      curve: '{AWKWARD}'}}
"""


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    write_inputs(folder)
    (folder / "panel.yaml").write_text(PANEL)
    (folder / "pricing.yaml").write_text(PRICING_ONLY)
    more = ["panel.exclude=[N3]", "risk={contributions: true, period: 0.5}"]
    return {
        "panel": cdsim.run(folder / "panel.yaml", more, runs_dir=folder / "runs"),
        "pricing": cdsim.run(folder / "pricing.yaml", runs_dir=folder / "runs"),
    }


def page(run):
    return (run.path / "report.html").read_text()


def test_the_report_has_just_the_sections_that_the_run_has(runs):
    def sections(run):
        return " ".join(re.findall(r'<section id="(\w+)"', page(run)))

    assert sections(runs["panel"]) == (
        "answer outlook means exceedance search diagnostics losses timing contributors excluded "
        "provenance"
    )
    assert sections(runs["pricing"]) == "answer curves provenance"


def test_a_users_text_stays_text_in_the_page_and_its_figures(runs):
    html = page(runs["pricing"])
    assert "<b>x" not in html
    assert AWKWARD in unescape(html)
    (svg,) = re.findall(r'src="data:image/svg\+xml;base64,([^"]+)"', html)
    assert AWKWARD in ElementTree.fromstring(base64.b64decode(svg)).itertext()


def test_the_report_is_made_again_from_the_folder_alone_and_never_into_it(runs, tmp_path):
    copy = cdsim.open_run(shutil.copytree(runs["panel"].path, tmp_path / "copy"))
    write_report(copy, tmp_path / "again.html")
    assert (tmp_path / "again.html").read_text() == page(runs["panel"])
    with pytest.raises(InputError, match="never changes"):
        write_report(copy, copy.path / "report.html")


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (1234567.891, 3456.7, "1,234,568 ± 3,457"),
        (0.123456, 0.00123, "0.1235 ± 0.0012"),
        (-97798.2936, 0.0, "-97,798.3"),
        (120.0, float("nan"), "120"),
        (0.0, 0.0, "0"),
        (3.21e-8, 4.5e-9, "0.0000000321 ± 0.0000000045"),
        (-1e-17, 0.0, "0"),
        (1e23, 0.0, "100,000,000,000,000,000,000,000"),
        (2e16, 3e14, "20,000,000,000,000,000 ± 300,000,000,000,000"),
    ],
)
def test_a_figure_is_shown_to_the_digits_of_its_error(value, error, text):
    assert with_error(value, error) == text
    assert figure(1e7) == "10,000,000"


HEADLESS = """headless disable-gpu disable-quic no-first-run disable-background-networking
disable-component-update disable-sync allow-file-access-from-files dump-dom"""
FRAME = """<iframe src="report.html" style="width: {width}px; border: 0" onload="
  const page = this.contentDocument;
  const boxes = [page.documentElement, ...page.querySelectorAll('.scroll')];
  document.body.textContent = JSON.stringify({{
    overflowing: boxes.filter(box => box.scrollWidth > box.clientWidth + 1).length,
    drawn: [...page.images].map(image => image.naturalWidth > 0),
    fetched: this.contentWindow.performance.getEntriesByType('resource').length,
  }})"></iframe>"""


@pytest.mark.parametrize("width", [375, 1280])
def test_in_a_browser_every_figure_draws_and_nothing_overflows_or_is_fetched(runs, tmp_path, width):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if browser is None and not os.environ.get("CI"):
        pytest.skip("chromium is not installed")
    shutil.copy(runs["panel"].path / "report.html", tmp_path)
    (tmp_path / "frame.html").write_text(FRAME.format(width=width))
    flags = HEADLESS.split() + ["no-sandbox"] * (os.geteuid() == 0)
    command = [browser, *(f"--{flag}" for flag in flags), f"--user-data-dir={tmp_path / 'profile'}"]
    dom = subprocess.run(
        [*command, (tmp_path / "frame.html").as_uri()], capture_output=True, text=True, timeout=120
    ).stdout
    seen = json.loads(re.search(r"<body>(\{.*\})", dom)[1])
    assert seen == {"overflowing": 0, "drawn": [True] * 10, "fetched": 0}


def test_a_book_with_no_loss_gets_no_figure_of_losses(run_spec):
    spec = """
    portfolio: {groups: [{id: pool, count: 3, hazard: 0}]}
    model: {kind: copula, copula: {family: normal, correlation: 0.2}}
    risk: {period: 1}
    """
    assert "<img" not in page(run_spec(spec, report=True))
