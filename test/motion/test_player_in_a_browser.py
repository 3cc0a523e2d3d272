"""The report's map, driven in headless Chromium by a page that holds it in a frame."""

import html
import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from program import gne, write

DRIVER = """<iframe src="run/report.html"></iframe><pre></pre><script>
window.onload = () => {
  const page = frames[0].document, slider = page.getElementById("time"), seen = {};
  const look = () => [page.getElementById("now").textContent,
    ...[...page.querySelectorAll(".robot")].map((robot) => robot.getAttribute("transform"))];
  seen.first = look();
  slider.value = slider.max;
  slider.dispatchEvent(new Event("input"));
  seen.last = look();
  page.getElementById("play").click();
  setTimeout(() => {
    seen.playing = look();
    seen.fetched = frames[0].performance.getEntriesByType("resource").map((each) => each.name);
    document.querySelector("pre").textContent = JSON.stringify(seen);
  }, 1100);
};
</script>"""


def place(transform):
    return [float(x) for x in re.findall(r"-?[\d.]+", transform)]


@pytest.mark.slow
def test_the_slider_and_the_button_move_the_robots():
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    assert browser, "this test needs Chromium: sudo apt install chromium"
    gne("simulate", "swap", "--seconds=14", "--output=run")
    gne("report", "run")
    options = ["--headless", "--no-sandbox", "--allow-file-access-from-files", "--dump-dom"]
    options += [
        "--virtual-time-budget=5000",
        "--user-data-dir=profile",
        "--disable-background-networking",
    ]
    page = Path(write(DRIVER, "driver.html")).absolute().as_uri()
    shown = subprocess.run([browser, *options, page], capture_output=True, text=True, timeout=120)
    seen = json.loads(html.unescape(re.search(r"<pre>(.*?)</pre>", shown.stdout)[1]))
    assert [seen[key][0].split(",")[0] for key in ("first", "playing", "last")] == [
        "0.0 s",
        "1.0 s",
        "14.0 s",
    ]
    # Each robot ends where the one opposite began.
    for k, transform in enumerate(seen["last"][1:]):
        assert place(transform) == pytest.approx(place(seen["first"][1 + (k + 4) % 8]), abs=5)
    assert seen["fetched"] == []
