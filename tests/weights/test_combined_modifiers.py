"""Where one change to a weight meets another."""

import pytest

import cgq


@pytest.mark.parametrize("copies", [1, 2, 3])
def test_the_support_of_a_density_is_that_of_one_copy(copies):
    rule = cgq.rule(density="2*x", support=(0, 1), copies=copies, scale=3, n=1)
    assert (rule.nodes, rule.weights) == ((2 * copies,), (1,))


@pytest.mark.parametrize("log_times", [lambda x: x * x, lambda x: 5e4 * x])
def test_a_factor_that_lifts_the_mass_to_where_the_weight_underflows(log_times):
    with pytest.raises(cgq.AccuracyError, match="still rising"):
        cgq.rule("normal", 1, log_times=log_times)


@pytest.mark.filterwarnings("ignore::cgq.CgqWarning")
def test_a_factor_that_lifts_it_less_far():
    assert cgq.rule("normal", 1, log_times=lambda x: 5e3 * x, normalize=True).nodes == pytest.approx((5e3,), rel=1e-9)
