"""Cases of a test that `make test` leaves to `make test-thorough`."""

import pytest


def thorough(cases):
    """Mark further seeds, sizes or combinations of a slow test. A tuple holds several arguments."""
    return [
        pytest.param(*case if isinstance(case, tuple) else [case], marks=pytest.mark.thorough)
        for case in cases
    ]
