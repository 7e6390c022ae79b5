"""The one Gaussian process and the model on it, against closed forms and finite differences."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import approx_fprime
from scipy.stats import norm

from mvmads.surrogate.dataset import pass_or_fail
from mvmads.surrogate.gaussian_process import SCALARS, Features, GaussianProcess, Observations, Posterior
from mvmads.surrogate.improvement import ExpectedImprovement, log_expected_improvement
from mvmads.surrogate.model import Inputs, Model, Outputs
from mvmads.surrogate.regression import Regression, Samples


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def fitted(features, values, deviation=0.0):
    return Regression(features, Samples(values[:, None], np.arange(len(values)), values.min(keepdims=True), deviation))


def predicted(regression, features):
    return regression.unwarped(regression.mean(features)[:, 0])


def test_gradient_of_the_likelihood_is_that_of_finite_differences(rng):
    groups = np.array([0, 1, 1]), np.array([0, 0, 1])
    features = Features(rng.normal(size=(20, 3)), rng.integers(2, size=(20, 3)), *groups, rng.normal(size=(20, 1)))
    data, flat = Observations(rng.normal(size=(20, 1)), *rng.uniform(1, 3, (5, 20))), rng.normal(-1, 0.5, SCALARS + 6)
    expected = approx_fprime(flat, lambda each: GaussianProcess(features, data, each).negative_log_likelihood, 1e-6)
    assert GaussianProcess(features, data, flat).derivatives()[0] == pytest.approx(expected, abs=1e-4)


def test_it_learns_which_variables_matter(rng):
    def sample(count):
        features = Features.of(rng.uniform(-0.5, 0.5, (count, 2)), rng.integers(3, size=(count, 2)))
        return features, np.sin(5 * features.numbers[:, 0]) + (features.labels[:, 0] == 1)

    regression, (unseen, truth) = fitted(*sample(60)), sample(20)
    number, idle_number, label, idle_label = regression.process.parameters[SCALARS:]
    assert number > idle_number + 2 and label > idle_label + 2
    assert predicted(regression, unseen) == pytest.approx(truth, abs=0.1)


def test_effects_of_labels_add_up_in_a_combination_that_was_never_tried(rng):
    effects, labels = rng.normal(size=(3, 5)), rng.integers(5, size=(60, 3))
    features, values = Features.of(np.zeros((60, 0)), labels), effects[np.arange(3), labels].sum(axis=1)
    regression = fitted(features.at(slice(40)), values[:40])
    assert predicted(regression, features.at(slice(40, 60))) == pytest.approx(values[40:], abs=0.25)


def test_the_size_of_the_noise_is_learned(rng):
    places, others = rng.uniform(-1, 1, (120, 2)), rng.uniform(-0.8, 0.8, (200, 2))
    regression = fitted(Features.of(places), np.sin(places.sum(axis=1)) + rng.normal(0, 0.1, 120), deviation=1.0)
    assert np.std(predicted(regression, Features.of(others)) - np.sin(others.sum(axis=1))) < 0.05
    assert regression.units[0] * np.median(regression.process.noise) ** 0.5 == pytest.approx(0.1, rel=0.3)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.floats(1e-3, 1e3), st.floats(-100, 100))
def test_a_trend_in_other_units_explains_a_rugged_output(seed, scale, shift):
    rng = np.random.default_rng(seed)
    cheap = rng.standard_normal(25)
    features = Features.of(rng.random((25, 3)))._replace(trends=cheap[:, None])
    regression = fitted(features.at(slice(20)), scale * cheap[:20] + shift)
    assert predicted(regression, features.at(slice(20, 25))) == pytest.approx(
        scale * cheap[20:] + shift, abs=0.01 * scale
    )


def test_a_pending_design_lowers_the_variance_as_its_evaluation_will(rng):
    places, others = Features.of(rng.random((12, 2))), Features.of(rng.random((6, 2)))
    process = fitted(places, np.sin(9 * places.numbers).sum(axis=1)).process
    posterior = Posterior(process, others)
    before, covariance = posterior.variance.copy(), posterior.covariance()
    posterior.condition(0)
    refitted = Posterior(process.conditioned(others.at(slice(1))), others)
    expected = before - covariance[0] ** 2 / (before[0] + process.noise[0])
    assert posterior.variance == pytest.approx(expected, abs=1e-7)
    assert refitted.variance == pytest.approx(expected, abs=1e-7)
    assert refitted.mean == pytest.approx(posterior.mean, abs=1e-6)


@pytest.mark.parametrize("mean", [-2.0, 0.5, 4.0])
def test_expected_improvement_agrees_with_its_integral(mean):
    expected = norm(mean, 1.5).expect(lambda value: 1 - value, ub=1)
    assert np.exp(log_expected_improvement(1.0, np.array([mean]), np.array([1.5]))) == pytest.approx([expected])


def test_only_a_column_with_one_value_on_each_side_passes_or_fails():
    limits = np.array([[0, -1, -0.5, 1], [1, 1, 0.3, 1], [0, -1, 0.7, 1]])
    assert pass_or_fail(limits).tolist() == [True, True, False, False]


def test_the_best_design_is_low_and_on_the_side_where_evaluations_run(rng):
    places = rng.uniform(-1, 1, (70, 2))
    failed = places[:, 0] < -0.2
    outputs = Outputs(np.where(failed, np.nan, places[:, 0])[:, None], 1, failed, np.arange(70))
    line = np.column_stack([np.linspace(-1, 1, 101), np.zeros(101)])
    prediction = Model(Inputs(Features.of(places), {}), outputs).predict(Inputs(Features.of(line), {}))
    assert -0.3 < line[ExpectedImprovement(prediction, 0.3).scores().argmax(), 0] < 0.1
