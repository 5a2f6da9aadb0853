import numpy as np
import pytest

from mwnppac_ros.consensus.draws import KeyStream, normal, uniform
from mwnppac_ros.consensus.weights import orthogonal_basis


@pytest.mark.parametrize("size", range(4, 14))
def test_the_basis_meets_the_papers_four_conditions(size):
    basis = orthogonal_basis(size)
    products = basis @ basis.T
    assert np.allclose(products, np.diag(np.diag(products)), atol=1e-15)
    entries = np.count_nonzero(basis, axis=1)
    assert entries.min() >= 2
    assert entries[0] < 3
    assert entries[-1] == size


def test_the_basis_is_the_papers():
    basis = orthogonal_basis(6)
    assert basis[0].tolist() == [1, 1, 0, 0, 0, 0]
    assert basis[2].tolist() == [1 / 3, -1 / 3, -1 / 3, 1, 0, 0]
    assert basis[5].tolist() == [1 / 6] + [-1 / 6] * 5


def test_draws_are_standard_normal_and_independent():
    draws = normal(KeyStream(b"test"), 2, 100_000)
    assert np.abs(draws.mean(axis=1)).max() < 0.01
    assert np.cov(draws) == pytest.approx(np.eye(2), abs=0.02)
    assert np.mean(np.abs(draws) > 3) == pytest.approx(0.0027, abs=0.0005)


@pytest.mark.parametrize("byte", [b"\x00", b"\xff"])
def test_extreme_bytes_stay_inside_the_open_interval(byte):
    assert 0 < uniform(lambda count: byte * count, 1)[0] < 1


def test_a_key_stream_repeats_only_for_the_same_key():
    one, again, other = KeyStream(b"a"), KeyStream(b"a"), KeyStream(b"b")
    first = one(32)
    assert first == again(32)
    assert len({first, one(32), other(32)}) == 3
