import numpy as np
import pytest

from mwnppac_ros.audit.estimator import Estimator, Observations


def observe(rng, truth, design, noise):
    design, noise = np.array(design, dtype=float), np.array(noise, dtype=float)
    values = design @ truth + noise @ rng.normal(size=noise.shape[1])
    return Observations(design=design, noise=noise, values=values, magnitude=abs(values).max())


@pytest.mark.parametrize("epochs", [1, 70])
def test_it_is_generalised_least_squares(epochs):
    rng = np.random.default_rng(epochs)
    truth, estimator = rng.normal(size=4), Estimator(4)
    information, weighted = np.zeros((4, 4)), np.zeros(4)
    for _ in range(epochs):
        seen = observe(rng, truth, rng.normal(size=(6, 4)), rng.normal(size=(6, 9)))
        estimator.add(seen)
        gain = seen.design.T @ np.linalg.inv(seen.noise @ seen.noise.T)
        information += gain @ seen.design
        weighted += gain @ seen.values
    solution = estimator.solve()
    assert solution.values == pytest.approx(np.linalg.solve(information, weighted), abs=1e-9)
    assert solution.variances == pytest.approx(np.linalg.inv(information).diagonal())


def test_exact_masked_and_unseen_unknowns_side_by_side():
    rng = np.random.default_rng(0)
    truth = rng.normal(size=5)
    # One mask cancels between the first two rows. The last two unknowns show only as a sum.
    design = [[1, 1, 0, 0, 0], [1, -1, 0, 0, 0], [0, 0, 1, 0, 0], [0, 0, 0, 1, 1]]
    noise = 1e6 * np.array([[1, 0], [-1, 0], [0, 2], [0, 0]])
    turn = np.linalg.qr(rng.normal(size=(4, 4)))[0]
    estimator = Estimator(5)
    estimator.add(observe(rng, truth, turn @ design, turn @ noise))
    solution = estimator.solve()
    assert abs(solution.values[0] - truth[0]) < 1e-8
    assert solution.variances[0] < 1e-10
    assert np.sqrt(solution.variances[1:3]) == pytest.approx([1e6, 2e6], rel=1e-3)
    assert np.isinf(solution.variances[3:]).all()


def test_a_guess_is_no_prior():
    estimator = Estimator(2)
    estimator.add(observe(np.random.default_rng(1), np.ones(2), np.eye(2), 50 * np.eye(2)))
    assert estimator.solve(np.array([1e4, -1e4])).values == pytest.approx(estimator.solve().values)


def test_nothing_seen_is_nothing_known():
    assert np.isinf(Estimator(3).solve().variances).all()
