import numpy as np
from scipy import stats

from eegstudio.methods.contrasts import contrast, holm


def test_t_and_permutation_p_equal_scipys():
    rng = np.random.default_rng(0)
    first, second = rng.normal([2, 0, 0, 1], 1, (6, 4)), rng.normal(0, 2, (7, 4))
    found = contrast(first, second, 20_000)
    welch = stats.ttest_ind(first, second, equal_var=False)
    np.testing.assert_allclose(found.t, welch.statistic)
    np.testing.assert_allclose(found.p, welch.pvalue)

    def largest(a, b, axis):
        pooled = np.r_[first, second]
        t = stats.ttest_ind(pooled[a.astype(int)], pooled[b.astype(int)], axis=-2, equal_var=False)
        return np.abs(t.statistic).max(axis=-1)

    exact = stats.permutation_test((np.arange(6), np.arange(6, 13)), largest).null_distribution
    expected = (exact[:, None] >= np.abs(found.t) - 1e-9).mean(axis=0)
    np.testing.assert_allclose(found.p_permutation, expected, atol=0.015)


def test_holm_steps_down_and_stays_monotonic():
    np.testing.assert_allclose(holm(np.array([0.04, 0.01, 0.03, 0.6])), [0.09, 0.04, 0.09, 0.6])


def test_false_alarms_stay_at_the_nominal_rate_over_many_channels():
    noise = np.random.default_rng(1).standard_normal((200, 2, 15, 30))
    alarms = [contrast(*pair, 200).p_permutation.min() < 0.05 for pair in noise]
    assert np.mean(alarms) < 0.09


def test_a_constant_channel_differs_nowhere():
    found = contrast(np.ones((5, 1)), np.ones((4, 1)), 100)
    assert (found.t[0], found.p[0], found.p_permutation[0]) == (0, 1, 1)
