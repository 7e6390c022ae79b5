import mvmads as mv


def test_space_prints_as_it_would_be_typed():
    typed = """Space({
    'grade': Categorical({'soft': 1, 'hard': 2}),
    'layers': Repeat({
        'material': Categorical(['nylon', 'teflon'], ordered=True),
        'thickness': Real(1.0, 50.0, log=True),
    }, 1, 8),
})"""
    assert repr(eval(typed, vars(mv))) == typed


def test_long_list_of_labels_is_cut_with_a_count():
    assert repr(mv.Categorical(range(5000))).endswith("14, 15, ... 4,984 more])")


def test_result_shows_the_design_and_not_the_history(scripted):
    text = repr(scripted([3, 1.5]))
    assert "    fun=1.5,\n    x={'n': 1},\n    nfev=2,\n" in text
    assert "Evaluation" not in text


def test_large_design_is_wrapped_and_cut(scripted):
    lines = repr(scripted([1], {f"y{k}": mv.Real(0, 1) for k in range(500)}, [{}])).splitlines()
    assert len(lines) < 50
    assert max(map(len, lines)) <= 101


def test_result_without_a_feasible_design_shows_what_the_closest_violates(scripted):
    assert "least_infeasible.constraints={'gap': 2.0}" in repr(scripted([mv.Outcome(1, constraints={"gap": 2})]))
