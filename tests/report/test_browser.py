import html
import json
import os
import re
import shutil
import subprocess

import pytest

pytestmark = pytest.mark.browser

# Chromium's window cannot be as narrow as a phone, so the report is measured in frames.
PROBE = """<!DOCTYPE html><meta charset="utf-8">
<iframe src="report.html" width="360"></iframe><iframe src="report.html" width="1280"></iframe><output></output>
<script>
onload = () => document.querySelector("output").textContent = JSON.stringify(
  [...document.querySelectorAll("iframe")].map(({contentDocument: page}) => {
    const all = selector => [...page.querySelectorAll(selector)], box = node => node.getBoundingClientRect();
    all("details").forEach(each => each.open = true);
    const cut = text => box(text).left < box(text.closest("svg")).left - 2
      || box(text).right > box(text.closest("svg")).right + 2;
    return {
      title: page.title,
      overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
      columns: new Set(all("section").map(each => box(each).left)).size,
      plots: all("svg").map(each => box(each).width),
      injected: all("b, script").length,
      labels: all("svg text").map(each => each.textContent),
      cut: all("svg text").filter(cut).map(each => each.textContent),
      cells: all("td").map(each => each.innerText),
    };
  }));
</script>"""
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND"]


@pytest.fixture(scope="module")
def views(awkward, tmp_path_factory):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        (pytest.fail if os.environ.get("MVMADS_REQUIRE_BROWSER") else pytest.skip)("Chromium is not on the PATH")
    folder = tmp_path_factory.mktemp("browser")
    awkward.report(folder / "report.html", title="Study")
    (folder / "probe.html").write_text(PROBE, "utf-8")
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage", "--allow-file-access-from-files"]
    command = [chromium, *flags, *OFFLINE, f"--user-data-dir={folder / 'profile'}", "--dump-dom"]
    ended = subprocess.run([*command, (folder / "probe.html").as_uri()], capture_output=True, timeout=300)
    found = re.search(r"<output>(.+)</output>", ended.stdout.decode())
    assert found, ended.stderr.decode()
    return json.loads(html.unescape(found[1]))


def test_page_fits_a_phone_and_a_desktop(views):
    assert [view["columns"] for view in views] == [1, 2]
    for view in views:
        assert (view["overflow"], view["cut"]) == (0, [])
        assert len(view["plots"]) == 7
        assert min(view["plots"]) > 290


def test_labels_show_as_typed_and_nothing_runs(views):
    for view in views:
        assert (view["title"], view["injected"]) == ("Study", 0)
        assert "<b>$x$" in view["labels"]
        assert "<b>$x$" in view["cells"]
