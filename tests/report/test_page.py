from html.parser import HTMLParser

import matplotlib
import pytest

import mvmads as mv


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], {}
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        if data.strip():
            self.texts.setdefault(self.lasttag, []).append(data)


@pytest.fixture(scope="module")
def page(awkward, tmp_path_factory):
    return Page(awkward.report(tmp_path_factory.mktemp("report") / "page.html", title="<i>study"))


def test_page_has_every_section(page):
    assert page.texts["h2"] == [
        *("Best design", "Convergence", "Steps and moves", "Dimension", "Poll size", "Best value for each label"),
        *("Runner-up structures", "Constraints", "Failures"),
    ]


def test_page_needs_no_other_file(page):
    assert page.links
    assert all(link.startswith(("#", "data:")) for link in page.links)


def test_users_text_stays_text(page):
    assert not {"b", "i", "script"} & page.tags
    assert page.texts["h1"] == page.texts["title"] == ["<i>study"]
    assert {"<b>$x$", r"$\broken{$", "</svg></style>", "鋼 & 木材 steel"} <= set(page.texts["text"])
    assert "<b>$x$" in page.texts["td"]


def test_plugin_draws_and_describes_the_best_design(page, awkward):
    assert f"{len(awkward.x['gaps'])} gaps drawn" in page.texts["text"]
    assert page.texts["pre"][0].startswith("<script>")


def test_broken_picture_costs_only_the_picture(scripted, tmp_path):
    class Clumsy:
        @mv.hookimpl
        def mvmads_picture(self, figure):
            figure.suptitle(r"$\broken{$")
            return True

    with pytest.warns(mv.MvmadsWarning, match="mvmads_picture failed"):
        page = Page(scripted([2, 1], plugins=[Clumsy]).report(tmp_path / "page.html"))
    assert "Convergence" in page.texts["h2"]


def test_page_without_a_feasible_design_shows_the_closest(scripted, tmp_path):
    page = Page(scripted([mv.Outcome(0, constraints={"gap": c}) for c in (3, 1.25, 2)]).report(tmp_path / "page.html"))
    assert page.texts["h2"][0] == "Closest design, which is not feasible"
    assert page.texts["td"][:2] == ["n", "1"]
    assert page.texts["td"][-4:] == ["gap", "1.25", "3", "3"]


def test_page_of_a_run_in_which_all_failed_shows_the_causes(scripted, tmp_path):
    page = Page(scripted([None, OSError("bad \udcff \0 name")]).report(tmp_path / "page.html"))
    assert page.texts["h2"] == ["Failures"]
    assert page.texts["summary"][0] == "the objective returned None"


def test_page_ignores_and_keeps_the_users_matplotlib_settings(scripted, tmp_path):
    result = scripted([2, 1])
    plain = result.report(tmp_path / "page.html").read_bytes()
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}):
        assert result.report(tmp_path / "page.html").read_bytes() == plain
        assert matplotlib.rcParams["font.size"] == 30


def test_other_file_is_not_overwritten_and_a_missing_folder_is_named(scripted, tmp_path):
    (tmp_path / "run.jsonl").write_text("{}")
    with pytest.raises(mv.UsageError, match="not an HTML page"):
        scripted([1]).report(tmp_path / "run.jsonl")
    assert (tmp_path / "run.jsonl").read_text() == "{}"
    with pytest.raises(mv.UsageError, match=r"absent.page.html cannot be written"):
        scripted([1]).report(tmp_path / "absent" / "page.html")
