import html
import json
import os
import re
import shutil
import subprocess

import pytest

import mvmads as mv
from mvmads.report.page import Following, body, page

pytestmark = pytest.mark.browser

# Chromium's window cannot be as narrow as a phone, so the reports are measured in frames.
PROBE = """<!DOCTYPE html><meta charset="utf-8">
<iframe src="report.html" width="360"></iframe><iframe src="report.html" width="1280"></iframe>
<iframe src="front.html" width="360"></iframe><iframe src="front.html" width="1280"></iframe>
<iframe src="live.html"></iframe><iframe src="table.html"></iframe><output></output>
<script>
function layout(page) {
  const all = selector => [...page.querySelectorAll(selector)], box = node => node.getBoundingClientRect();
  all("details").forEach(each => each.open = true);
  const cut = text => box(text).left < box(text.closest("svg")).left - 2
    || box(text).right > box(text.closest("svg")).right + 2;
  return {
    title: page.title,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    hidden: all(".scroll").filter(each => !each.closest("#evaluations") && each.scrollWidth > each.clientWidth).length,
    plots: all("svg").map(each => box(each).width),
    injected: all("b").length + all("script").length - 2,
    labels: all("svg text").map(each => each.textContent),
    cut: all("svg text").filter(cut).map(each => each.textContent),
    cells: all("td").map(each => each.innerText),
    listed: all("#evaluations td").map(each => each.innerText),
  };
}
function use(page, actions) {
  const all = selector => [...page.querySelectorAll("#evaluations " + selector)];
  return actions.map(([name, query]) => {
    if (query === undefined) all("button").find(each => each.textContent === name).click();
    else {
      const field = all("input").find(each => each.ariaLabel === "Filter " + name);
      field.value = query;
      field.dispatchEvent(new Event("input"));
    }
    const rows = all("tbody tr").map(row => [...row.children].map(each => each.textContent));
    return {rows, status: all("output")[0].textContent, invalid: all("[aria-invalid=true]").length};
  });
}
function pick(page) {
  const figure = page.querySelector("[data-points]"), marker = [...figure.querySelectorAll("svg text")].find(
    each => each.textContent === "1" && each.getAttribute("style").includes("#4c4c4c")).getBoundingClientRect();
  figure.dispatchEvent(new MouseEvent("click", {clientX: marker.left, clientY: marker.bottom}));
  return [page.querySelector(".chosen").innerText, page.querySelectorAll(".ring:not([hidden])").length];
}
// The open page is made to look older than its file, so that it must catch up.
async function follow(page) {
  use(page, [["part", "=M8"]]);
  page.querySelector("#evaluations tbody tr").click();
  page.querySelector("[data-key=Inputs] details").open = true;
  page.querySelector("h1").textContent = page.documentElement.dataset.stamp = "old";
  page.defaultView.scrollTo(0, 400);
  for (let turn = 0; turn < 200 && page.querySelector("h1").textContent === "old"; turn++) {
    await new Promise(done => setTimeout(done, 100));
  }
  const texts = ["h1", "#evaluations output", ".chosen h3"].map(each => page.querySelector(each).textContent);
  return [...texts, page.querySelector("[data-key=Inputs] details").open, page.defaultView.scrollY];
}
onload = async () => {
  const pages = [...document.querySelectorAll("iframe")].map(each => each.contentDocument);
  const table = pages.pop(), live = pages.pop();
  const seen = [pages.map(layout), use(table, ACTIONS), pick(pages[3]), await follow(live)];
  document.querySelector("output").textContent = JSON.stringify(seen);
};
</script>"""
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND"]

HOSTILE = "</script><b>"
GAINS = [None if n % 10 == 3 else (n * 7 % 40 - 20) / 4 for n in range(40)]
LABELS = [HOSTILE, "M10", "M8", "M8 fine"]
SOUND = [n for n in range(40) if GAINS[n] is not None]
# What a user does, one after the other, and the ids that the table then shows.
ACTIONS = [
    (["Next"], range(25, 40)),
    (["gain (dB)"], sorted(SOUND, key=GAINS.__getitem__)[:25]),
    (["gain (dB)"], sorted(SOUND, key=GAINS.__getitem__)[::-1][:25]),
    (["Next"], [*sorted(SOUND, key=GAINS.__getitem__)[::-1][25:], 3, 13, 23, 33]),
    (["id"], range(25)),
    (["gain (dB)", "-1..0.5"], [n for n in SOUND if -1 <= GAINS[n] <= 0.5]),
    (["gain (dB)", "< -3"], [n for n in SOUND if GAINS[n] < -3]),
    (["part", "</SCRIPT"], [n for n in SOUND if GAINS[n] < -3 and n % 4 == 0]),
    (["gain (dB)", "<<"], range(0, 40, 4)),
    (["part", "=M8"], range(2, 40, 4)),
    (["part", "m"], [n for n in range(40) if n % 4][:25]),
    (["part"], [*range(2, 40, 4), *range(3, 40, 4), *range(1, 20, 4)]),
    (["part", "=m8"], range(2, 40, 4)),
    (["gain (dB)", "-1.5 dB"], [2]),
    (["gain (dB)", "0.7"], []),
    (["gain (dB)", ""], range(2, 40, 4)),
    (["n", "2,000"], [2]),
]


@pytest.fixture(scope="module")
def seen(awkward, trade_off, scripted, tmp_path_factory):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        (pytest.fail if os.environ.get("MVMADS_REQUIRE_BROWSER") else pytest.skip)("Chromium is not on the PATH")
    folder = tmp_path_factory.mktemp("browser")
    awkward.report(folder / "report.html", title="Study")
    trade_off.report(folder / "front.html", title="Study")
    space = {"part": mv.Categorical(LABELS), "n": mv.Integer(0, 10**6)}
    designs = [{"part": LABELS[n % 4], "n": 1000 * n} for n in range(40)]
    listed = scripted(GAINS, space, designs, goals=mv.Goal("gain", maximize=True, unit="dB"))
    main = body(listed, listed)
    (folder / "table.html").write_bytes(page(listed, "Table", main))
    (folder / "live.html").write_bytes(page(listed, "Live", main, Following("token", 1.0, 60)))
    actions = json.dumps([action for action, _ in ACTIONS]).replace("<", "\\u003c")
    (folder / "probe.html").write_text(PROBE.replace("ACTIONS", actions), "utf-8")
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage", "--allow-file-access-from-files"]
    command = [
        chromium,
        *flags,
        *OFFLINE,
        f"--user-data-dir={folder / 'profile'}",
        "--virtual-time-budget=30000",
        "--dump-dom",
    ]
    ended = subprocess.run([*command, (folder / "probe.html").as_uri()], capture_output=True, timeout=300)
    found = re.search(r"<output>(.+)</output>", ended.stdout.decode())
    assert found, ended.stderr.decode()
    return json.loads(html.unescape(found[1]))


def test_page_fits_a_phone_and_a_desktop(seen):
    for view in seen[0]:
        assert (view["overflow"], view["hidden"], view["cut"]) == (0, 0, [])
        assert len(view["plots"]) >= 5
        assert min(view["plots"]) > 240


def test_labels_show_as_typed_and_nothing_runs(seen):
    for view in seen[0]:
        assert (view["title"], view["injected"]) == ("Study", 0)
        assert "<b>$x$" in view["cells"]
        assert any("</script>" in cell for cell in view["listed"])
    assert "<b>$x$" in seen[0][2]["labels"]


def test_table_sorts_filters_and_turns_pages(seen):
    assert [[int(row[0]) for row in view["rows"]] for view in seen[1]] == [list(ids) for _, ids in ACTIONS]
    assert [view["invalid"] for view in seen[1]][7:9] == [0, 1]
    assert seen[1][-1]["status"] == "Rows 1 to 1 of 1 that match, among 40"


def test_table_shows_values_with_the_users_sign(seen):
    rows = [row[:5] for row in seen[1][4]["rows"]]
    assert [rows[0], rows[3]] == [["0", "-5", "yes", HOSTILE, "0"], ["3", "", "failed", "M8 fine", "3000"]]


def test_click_on_the_front_shows_that_design(seen):
    text, rings = seen[2]
    assert text.split()[:4] == ["Chosen", "design:", "evaluation", "1"]
    assert "gain = 30 dB, cost = 9" in text
    assert "part\t</script>\nn\t1" in text
    assert rings == 3


def test_open_page_follows_its_file_and_keeps_what_the_reader_did(seen):
    assert seen[3] == ["Live", "Rows 1 to 10 of 10 that match, among 40", "Chosen design: evaluation 2", True, 400]
