from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import pytest

import mvmads as mv
from tests.programs import python

AMPS = {"TL071": {"gbw": 3e6, "title": "JFET", "slew": None}, "LMV321": {"gbw": 1e6, "title": "CMOS", "slew": 1}}


@dataclass(frozen=True)
class Amp:
    gbw: float

    @property
    def megahertz(self):
        return self.gbw / 1e6


def deck_for(template, space, x):
    """The input file that the program got."""
    Path("deck").write_text(template)
    program = mv.Command(
        python(f"open({str(Path.cwd() / 'seen')!r}, 'wb').write(sys.stdin.buffer.read()); print(1)"), template="deck"
    )
    mv.minimize(program, space, x0=x, max_evals=1)
    return Path("seen").read_text()


def test_a_template_reads_the_name_and_the_attributes_of_a_row():
    space = {"amp": mv.Catalog(AMPS), "more": mv.Repeat({"amp": mv.Catalog(AMPS)}, 1, 2)}
    template = (
        "{{ amp }} {{ amp.gbw }} {{ amp['title'] }} {{ amp.lower() }} {{ more[0].amp.slew }} {{ amp == 'TL071' }}"
    )
    assert (
        deck_for(template, space, {"amp": "TL071", "more": [{"amp": "LMV321"}]}) == "TL071 3000000.0 JFET tl071 1 True"
    )


@pytest.mark.parametrize("label", [Amp(3e6), {"megahertz": 3.0}, SimpleNamespace(megahertz=3.0)])
def test_any_label_gives_the_attributes_that_it_has(label):
    assert deck_for("{{ amp }} {{ amp.megahertz }}", {"amp": mv.Categorical({"TL071": label})}, None) == "TL071 3.0"


def test_a_misspelt_attribute_stops_the_run_with_the_right_name():
    with pytest.raises(mv.UsageError, match=r"'TL071' has no 'gwb'.*Did you mean 'gbw'"):
        deck_for("{{ amp.gwb }}", {"amp": mv.Catalog(AMPS)}, {"amp": "TL071"})


def test_an_empty_cell_fails_its_design_unless_the_template_has_a_default():
    assert deck_for("{{ amp.slew | default(13) }}", {"amp": mv.Catalog(AMPS)}, {"amp": "TL071"}) == "13"
    Path("deck").write_text("{{ amp.slew }}")
    result = mv.minimize(mv.Command(python("print(input())"), template="deck"), {"amp": mv.Catalog(AMPS)}, max_evals=2)
    assert result.x == {"amp": "LMV321"}
    assert any("needs the 'slew' of 'TL071', which is empty" in str(each.error) for each in result.history)


def test_an_argument_reads_an_attribute_also_outside_a_run():
    program, amps = mv.Command(python("print(sys.argv[1])", "{{amp.gbw}}")), mv.Catalog(AMPS)
    assert program({"amp": amps["TL071"]}).fun == 3e6
    assert mv.minimize(program, {"amp": amps}, max_evals=2).fun == 1e6
