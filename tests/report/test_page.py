from importlib.metadata import version

import matplotlib
import pytest

import mvmads as mv
from tests.report.page_reader import Page


@pytest.fixture(scope="module")
def page(awkward, tmp_path_factory):
    return Page(awkward.report(tmp_path_factory.mktemp("report") / "page.html", title="<i>study"))


def test_page_has_every_section(page):
    assert page.texts["h2"] == [
        *("Best design", "What matters", "Failures", "Alternatives", "Evaluations", "Inputs", "How the search went")
    ]
    assert page.texts["h3"] == [
        *("Runner-up structures", "Best value for each label", "Variables, bounds and rules"),
        *("Convergence", "Steps and moves", "Constraints", "Dimension", "Poll size"),
    ]


def test_page_needs_no_other_file(page):
    assert page.links
    assert all(link.startswith(("#", "data:")) for link in page.links)


def test_users_text_stays_text(page):
    assert not {"b", "i"} & set(page.tags)
    assert page.tags.count("script") == 2  # the table and its data
    assert page.texts["h1"] == page.texts["title"] == ["<i>study"]
    assert {"<b>$x$", r"$\broken{$", "</svg></style></script>", "鋼 & 木材 steel"} <= set(page.texts["td"])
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
    assert "Convergence" in page.texts["h3"]


def test_page_without_a_feasible_design_shows_the_closest(scripted, tmp_path):
    page = Page(scripted([mv.Outcome(0, constraints={"gap": c}) for c in (3, 1.25, 2)]).report(tmp_path / "page.html"))
    assert page.texts["h2"][0] == "Closest design, which is not feasible"
    assert page.texts["td"][:2] == ["n", "1"]
    assert page.rows[page.texts["h2"][0]][-1] == ["constraint gap", "1.25", "at most 0", "-1.25", "Broken."]
    assert page.rows["Constraints"][1] == ["gap", "3", "3"]


def test_page_of_a_run_in_which_all_failed_shows_the_causes(scripted, tmp_path):
    page = Page(scripted([None, OSError("bad \udcff \0 name")]).report(tmp_path / "page.html"))
    assert page.texts["h2"] == ["Failures", "Evaluations", "Inputs"]
    assert page.texts["summary"][0] == "the objective returned None"


def test_page_shows_a_maximized_goal_with_its_sign_name_and_unit(scripted, tmp_path):
    goal, space = mv.Goal("gain", maximize=True, unit="dB"), {"m": mv.Categorical(["a", "b"])}
    page = Page(scripted([3.5, 7.25], space, [{"m": "a"}, {"m": "b"}], goals=goal).report(tmp_path / "page.html"))
    assert (page.texts["dt"][0], page.texts["dd"][0]) == ("Highest gain", "7.25 dB")
    assert "gain = 7.25 dB. Evaluation 1," in page.words["Best design"]
    assert page.rows["Best value for each label"] == [["Label", "gain (dB)"], ["m", ""], ["b", "7.25"], ["a", "3.5"]]


def test_page_shows_its_inputs(scripted, tmp_path):
    key = {"problem": "beam", "set": {"load": 250000}, "key": {"table": "<b>"}}
    result = scripted([2, 1], key=key, known=[({"n": 9}, 5)])
    inputs = dict(Page(result.report(tmp_path / "page.html")).rows["Inputs"])
    expected = {"Problem": "beam", "--set load": "250000", "key: table": "<b>", "Method": "mvmads", "max_evals": "2"}
    assert expected.items() <= inputs.items()
    assert (inputs["mvmads version"], inputs["Known before the run"]) == (version("mvmads"), "1 evaluation")


def test_order_and_subset_are_one_value_each(scripted, tmp_path):
    space = {
        "jobs": mv.Permutation(["a", "b"]),
        "sites": mv.Subset([1, 2, 3], 0, 3),
        "gaps": mv.Repeat(mv.Real(), 0, 1),
    }
    page = Page(
        scripted([1], space, [{"jobs": ["b", "a"], "sites": [1, 3], "gaps": []}]).report(tmp_path / "page.html")
    )
    assert page.rows["Best design"][1:4] == [["jobs", "b → a"], ["sites", "{1, 3}"], ["gaps", "no items"]]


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


def test_front_page_pictures_the_balanced_design_and_the_best_in_each_goal(trade_off, tmp_path):
    page = Page(trade_off.report(tmp_path / "page.html"))
    titles = {"Balanced design": 3, "Lowest <b>$x$": 0, "Highest gain": 1, "Lowest cost": 2}
    assert page.texts["h2"][:5] == ["Front", *titles]
    assert all(f"picture {id}" in page.words[title] for title, id in titles.items())
    assert page.texts["dd"][:4] == ["1", "30 dB", "1", "4"]
    assert page.words["Front"].count("gain (dB), maximized") == 2  # in two of the three pairs


def test_noisy_page_shows_the_estimate_and_never_the_luckiest_draw_as_the_best(noisy, tmp_path):
    page = Page(noisy.report(tmp_path / "page.html"))
    assert page.texts["dt"][:2] == ["Estimated mean of wait", "Standard error"]
    assert page.texts["dd"][:2] == ["5.00 s", "0.41 s"]
    assert "5.00 ± 0.41 s" in page.words["Recommended design"]
    assert "Evaluations of this design: 3." in page.words["Recommended design"]
    assert not [title for title in page.texts["h2"] if "best" in title.lower() or "Runner" in title]
    assert not [title for title, words in page.words.items() if "1.2345" in words and title != "Evaluations"]
