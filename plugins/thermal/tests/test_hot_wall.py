from statistics import fmean

import mvmads_thermal
import pytest

import mvmads as mv


def test_power_over_a_range_is_the_mean_of_five_studies():
    result = mvmads_thermal.problem(hot=(260, 300), max_intercepts=2).minimize(max_evals=20, seed=0, method="mvmads")
    powers = [mvmads_thermal.problem(hot=hot).objective(result.x).fun for hot in (260, 270, 280, 290, 300)]
    assert result.fun == pytest.approx(fmean(powers))


def test_strut_with_a_load_has_one_mass_at_every_temperature():
    study, hottest = (mvmads_thermal.problem(hot=hot, load=1e5) for hot in ((260, 300), 300))
    masses = {study.objective(study.x0 | {"hot": hot}).info["mass"] for hot in (260, 300)}
    assert masses == {hottest.objective(study.x0).info["mass"]}


@pytest.mark.parametrize("hot", [(300, 260), (250,), (250, 400)])
def test_range_must_rise_within_the_table(hot):
    with pytest.raises(mv.UsageError, match="hot"):
        mvmads_thermal.problem(hot=hot)
