"""Long-term keys and their files."""

import errno
import os

import pytest
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PublicKey

from mwnppac_ros.bundles.keys import Identity, PublicKey, derive
from mwnppac_ros.common.errors import InputError

ONE, OTHER = Identity(bytes(range(32))), Identity(bytes(range(1, 33)))


def test_derive_is_hkdf_of_rfc_5869_case_1():
    key = derive(b"\x0b" * 22, salt=bytes(range(13)), label=bytes(range(0xF0, 0xFA)), length=42)
    assert key.hex() == (
        "3cb25f25faacd57a90434f64d0362f2a2d2d0a90cf1a5a4c5db02d56ecc4c5bf34007208d5b887185865"
    )


def test_a_signature_holds_for_its_key_and_data_alone():
    signature = ONE.sign(b"tick")
    assert PublicKey.from_text(ONE.public.text).signed(b"tick", signature)
    assert not ONE.public.signed(b"tock", signature)
    assert not ONE.public.signed(b"tick", signature[:-1])
    assert not OTHER.public.signed(b"tick", signature)


def test_two_members_agree_on_a_secret():
    def agree(own, other):
        public = PublicKey.from_text(other.public.text).exchange
        return own.exchange.exchange(X25519PublicKey.from_public_bytes(public))

    assert agree(ONE, OTHER) == agree(OTHER, ONE) != agree(ONE, ONE)


def test_a_key_file_is_private_and_never_overwritten(tmp_path):
    path = tmp_path / "private.key"
    ONE.write(path)
    with pytest.raises(FileExistsError):
        OTHER.write(path)
    assert path.stat().st_mode & 0o777 == 0o600
    assert Identity.read(path).public == ONE.public


def test_a_full_disk_leaves_no_half_key(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        ONE.write(tmp_path / "private.key")
    assert not list(tmp_path.iterdir())


def test_a_key_that_went_through_windows(tmp_path):
    path = tmp_path / "private.key"
    ONE.write(path)
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode("utf-16"))
    assert Identity.read(path).public == ONE.public


@pytest.mark.parametrize(
    ("change", "mode", "cure"),
    [
        (str, 0o640, "chmod 600"),
        (str, 0o604, "chmod 600"),
        (lambda text: "", 0o600, "Copy it again"),
        (lambda text: text[:-5], 0o600, "Copy it again"),
        (lambda text: text.replace("AAEC", "AAÉC"), 0o600, "Copy it again"),
        (lambda text: ONE.public.text, 0o600, "Copy it again"),
        (lambda text: text.replace("key-1", "key-2"), 0o600, "Upgrade"),
    ],
)
def test_a_bad_key_file_is_refused_and_not_quoted(tmp_path, change, mode, cure):
    path = tmp_path / "private.key"
    ONE.write(path)
    text = path.read_text()
    path.write_text(change(text), encoding="utf-8")
    path.chmod(mode)
    with pytest.raises(InputError, match=cure) as caught:
        Identity.read(path)
    assert text.split()[1][8:24] not in str(caught.value)
