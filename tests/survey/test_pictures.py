"""The plot, and the report as a browser runs it."""

import html
import json
import math
import os
import re
import shutil
import subprocess

import pytest
from gnuradio.pacd.survey.findings import findings_of
from gnuradio.pacd.survey.plot import survey_figure
from gnuradio.pacd.survey.report import survey_page
from gnuradio.pacd.survey.survey import Survey
from gnuradio.pacd.survey.transmissions import GoodFrame, Transmission
from gnuradio.pacd.wlan.mac import build

SSIDS = ["Café".encode(), b"</script><img src=x>${data}", b"\x1b[31m\xff"]
SHOWN = ['"Café"', '"</script><img src=x>${data}"', r'"\x1b[31m\xff"']
BROWSER_FLAGS = "--headless --disable-gpu --no-first-run --disable-background-networking --disable-component-update"

DRIVER = """
const column = (place) => Array.from(byId("stations").tBodies[0].rows, (row) => row.cells[place].textContent);
const sortByLost = () => byId("stations").tHead.rows[0].cells[8].click();
const seen = { networks: column(1), images: document.images.length, views: [] };
sortByLost();
seen.descending = column(8);
sortByLost();
seen.ascending = column(8);
for (const button of ["zoom-in", "next-loss", "next-loss", "zoom-all"]) {
  byId(button).click();
  seen.views.push([view.start, view.end, view.drawing.showsEachBurst]);
}
document.body.textContent = JSON.stringify(seen);
"""


@pytest.fixture(scope="module")
def minute():
    """Three access points. The second loses its frames from 40 s to 41 s, and the third's are rescued before 10 s."""
    survey = Survey(keeps_timeline=True)
    for tick in range(6000):
        sender = tick % 3
        psdu = build.beacon(SSIDS[sender], bytes([2, 0, 0, 0, 0, sender]))
        burst = Transmission(tick / 100, 300 - sender, snr_db=20, phy="ofdm", rate_mbps=6)
        if sender == 1 and 4000 <= tick < 4100:
            survey.add(burst._replace(lost=1, reason="too weak", damaged=psdu))
        else:
            survey.add(burst._replace(frames=[GoodFrame(psdu[:-4], len(psdu), sender == 2 and tick < 1000)]))
    survey.advance_to(math.inf)
    survey.set_listening({0: 60})
    return survey


def test_the_plot_of_a_minute_marks_trouble_where_it_was_with_few_marks(minute):
    timeline = survey_figure(minute, findings_of(minute)).axes[1]
    assert [label.get_text().partition("AP ")[2] for label in timeline.get_yticklabels()] == SHOWN
    lost, rescued = (marks.get_offsets()[:, 0] for marks in timeline.collections if len(marks.get_offsets()))
    assert 40 < lost.min() <= lost.max() < 41
    assert len(rescued) == 17 and rescued.max() < 10


def test_the_report_asks_for_nothing_and_an_ssid_is_no_markup(minute):
    page = survey_page(minute, findings_of(minute), "<b>air</b>", ["<i>"]).decode()
    assert re.findall(r"<(?:img|b>air|i>)|https?:|url\(", page) == []
    assert page.count("</script>") == 2


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium: scripts/setup browser")
def test_in_a_browser_the_tables_sort_and_the_timeline_zooms(minute, tmp_path):
    page = survey_page(minute, findings_of(minute), "air", []).decode()
    page = page.replace("script-src ", "script-src 'nonce-test' ")
    (tmp_path / "r.html").write_text(page.replace("</body>", f'<script nonce="test">{DRIVER}</script></body>'))
    command = ["chromium", *BROWSER_FLAGS.split(), f"--user-data-dir={tmp_path}/profile", "--dump-dom"]
    if os.geteuid() == 0:
        command.append("--no-sandbox")
    dumped = subprocess.run([*command, (tmp_path / "r.html").as_uri()], capture_output=True, text=True, timeout=120)
    seen = json.loads(html.unescape(re.search(r"<body>(.*)</body>", dumped.stdout, re.DOTALL)[1]))
    assert (seen["networks"], seen["images"]) == (SHOWN, 0)
    assert (seen["descending"], seen["ascending"]) == (["34", "0", "0"], ["0", "0", "34"])
    expected = [[15, 44.993, False], [39.998, 40.003, True], [40.028, 40.033, True], [0, 59.99, False]]
    assert seen["views"] == [pytest.approx(view, abs=0.003) for view in expected]
