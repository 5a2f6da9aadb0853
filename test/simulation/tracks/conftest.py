import pytest

from mwnppac_ros.simulation.tracks.replay import load_tracks
from mwnppac_ros.swarm.loader import load_swarm
from support.swarms import write_swarm


@pytest.fixture
def swarm_file(tmp_path):
    """Write a swarm file in which the robot `a` replays the given text or bytes."""

    def write(content, name="a.csv", **keys):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        robots = {
            "a": {"track": name, **keys},
            "b": {"position": [5, 0]},
            "c": {"position": [0, 5]},
        }
        return write_swarm(tmp_path, {"robots": robots})

    return write


@pytest.fixture
def track_of(swarm_file):
    return lambda *given, **keys: load_tracks(load_swarm(swarm_file(*given, **keys)))["a"]
