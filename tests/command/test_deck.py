from pathlib import Path

import pytest

import mvmads as mv
from mvmads.command.deck import Deck


def filled(template, **x):
    Path("deck").write_bytes(template if isinstance(template, bytes) else template.encode())
    return Deck(Path("deck")).written(x, {})


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("template", "expected"),
    [
        ("T={{ a }}{% if a %} SHELL{% endif %}\nL=2\n", "T=1 SHELL\nL=2\n"),
        ("{{ a }} {# note #}\nL=2", "1 \nL=2"),
        ("{% if a %}A{% endif %}\nB\n", "A\nB\n"),
        ("A\n  {% if a %}  \n  B\n\t{% endif %}\n\nC\n", "A\n  B\n\nC\n"),
        ("{# two\nlines #}\n{% set b = a %}{% if b %} {# why #}\nB\n{% endif %}", "B\n"),
        ("{% raw %}\n{% x %}\n{% endraw %}\n{{ a }}\n", "{% x %}\n1\n"),
        ("A\n{%- for i in range(2) %}\n{{ a + i }}\n{%- endfor %}\nB\n", "A\n1\n2\nB\n"),
        ("{% if a +%}\nA{% endif %}", "\nA"),
        ("{{ a }}\n  {{ '' }}\nB", "1\n  \nB"),
    ],
)
def test_a_line_is_kept_unless_it_has_only_tags(template, expected, end):
    assert filled(template.replace("\n", end), a=1) == expected.replace("\n", end).encode()


def test_mixed_line_ends_and_the_byte_order_are_kept():
    assert filled("A\r\n{{ a }}\nB\r\n", a=1) == b"A\r\n1\nB\r\n"
    assert filled("\ufeff{% if a %}\nA{% endif %}".encode("utf-16-be"), a=1) == "\ufeffA".encode("utf-16-be")


@pytest.mark.parametrize("name", ["range", "dict", "namespace", "cycler", "joiner", "lipsum", "self", "loop"])
def test_a_variable_may_have_a_name_that_jinja_uses(name):
    template = "{% for i in range(2) %}{{ loop.index }}:{{ NAME }} {% endfor %}".replace("NAME", name)
    assert filled(template, **{name: 7}) == b"1:7 2:7 "
    Deck(Path("deck")).check(mv.Space({name: mv.Real()}))


def test_an_inactive_variable_is_not_defined_whatever_its_name():
    template = "{{ range is defined }} {{ layer.values is defined }} {{ layer.items() | length }}"
    assert filled(template, layer={"t": 1}) == b"False False 1"


def test_a_name_of_jinjas_is_no_stand_in_for_a_misspelled_variable():
    Path("deck").write_text("{{ range }}")
    with pytest.raises(mv.UsageError, match="Did you mean 'Range'"):
        Deck(Path("deck")).check(mv.Space({"Range": mv.Real()}))
