import errno
import fcntl
import os

import pytest

from mwnppac_ros.bundles.stored_stop import (
    STOP_FILE,
    StoredStop,
    lock_bundle,
    read_stop,
    write_stop,
)
from mwnppac_ros.common.errors import InputError


def test_version_one_opens_with_every_digit(tmp_path):
    (tmp_path / STOP_FILE).write_text("version: 1\norder: 1885177000000000001\nheld: True\n")
    assert read_stop(tmp_path) == StoredStop(order="1885177000000000001", held=True)


def test_version_two_opens_with_its_halt(tmp_path):
    text = f"version: 2\norder: 0\nheld: False\nhalt: WRONG_WAY\nlast_resume: {2**64 - 1}\n"
    (tmp_path / STOP_FILE).write_text(text)
    assert read_stop(tmp_path) == StoredStop(
        version=2, halt="WRONG_WAY", last_resume=str(2**64 - 1)
    )


def test_the_file_is_there_only_during_a_stop(tmp_path):
    stop = StoredStop(
        version=3, order=str(2**64 - 1), halt="OUTSIDE", stops=("1e10", "00"), since=1e-7
    )
    write_stop(tmp_path, stop)
    assert read_stop(tmp_path) == stop
    write_stop(tmp_path, StoredStop())
    assert (read_stop(tmp_path), list(tmp_path.iterdir())) == (StoredStop(), [])


@pytest.mark.parametrize(
    "text", ["", "version: 3\n", "version: 4", "order: soon", f"order: {2**64}"]
)
def test_a_file_that_cannot_be_read_is_refused(tmp_path, text):
    (tmp_path / STOP_FILE).write_text(text)
    with pytest.raises(InputError, match=STOP_FILE):
        read_stop(tmp_path)


def test_a_stop_and_its_name_are_flushed_to_the_disk(tmp_path, monkeypatch):
    flushed = []
    monkeypatch.setattr(os, "fsync", lambda handle: flushed.append(os.fstat(handle).st_ino))
    write_stop(tmp_path, StoredStop(held=True))
    assert flushed == [(tmp_path / "stopped.yaml").stat().st_ino, tmp_path.stat().st_ino]


def test_a_file_system_without_locks_is_told_from_a_second_process(tmp_path, monkeypatch):
    (tmp_path / "private.key").touch()
    assert lock_bundle(tmp_path)
    with pytest.raises(InputError, match="another process"):
        lock_bundle(tmp_path)

    def as_on_nfs(*_):
        raise OSError(errno.EBADF, "Bad file descriptor")

    monkeypatch.setattr(fcntl, "flock", as_on_nfs)
    assert not lock_bundle(tmp_path)
