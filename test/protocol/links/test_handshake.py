"""Our Noise KK against an independent implementation."""

import pytest
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305
from noise.connection import Keypair, NoiseConnection

from mwnppac_ros.consensus.draws import KeyStream
from mwnppac_ros.protocol.links.handshake import Initiator, nonce, respond
from mwnppac_ros.protocol.messages import DroppedError

pytestmark = pytest.mark.filterwarnings("ignore:One of ephemeral keypairs is already set")

PROLOGUE = b"both sessions"
OURS, THEIRS, STRANGER = (X25519PrivateKey.from_private_bytes(bytes([k]) * 32) for k in (1, 2, 3))


def public(key):
    return key.public_key().public_bytes_raw()


def library(*, initiates, static=THEIRS, prologue=PROLOGUE):
    peer = NoiseConnection.from_name(b"Noise_KK_25519_ChaChaPoly_SHA256")
    (peer.set_as_initiator if initiates else peer.set_as_responder)()
    peer.set_prologue(prologue)
    peer.set_keypair_from_private_bytes(Keypair.STATIC, static.private_bytes_raw())
    peer.set_keypair_from_private_bytes(Keypair.EPHEMERAL, b"\7" * 32)
    peer.set_keypair_from_public_bytes(Keypair.REMOTE_STATIC, public(OURS))
    peer.start_handshake()
    return peer


def assert_same_keys(keys, peer):
    assert len(set(keys)) == 3
    for counter in range(3):
        sealed = ChaCha20Poly1305(keys.send).encrypt(nonce(counter), b"out", None)
        assert peer.decrypt(sealed) == b"out"
        opened = ChaCha20Poly1305(keys.receive).decrypt(nonce(counter), peer.encrypt(b"in"), None)
        assert opened == b"in"


def test_we_initiate_and_a_forged_reply_does_not_spoil_the_real_one():
    peer = library(initiates=False)
    initiator = Initiator(OURS, public(THEIRS), PROLOGUE, KeyStream(b"a"))
    peer.read_message(initiator.hello)
    welcome = bytes(peer.write_message())
    for forged in (welcome[:-1] + bytes([welcome[-1] ^ 1]), bytes(48), initiator.hello, b""):
        with pytest.raises(DroppedError):
            initiator.finish(forged)
    assert_same_keys(initiator.finish(welcome), peer)


def test_we_respond():
    peer = library(initiates=True)
    hello = bytes(peer.write_message())
    welcome, keys = respond(OURS, public(THEIRS), PROLOGUE, KeyStream(b"a"), hello)
    peer.read_message(welcome)
    assert_same_keys(keys, peer)


@pytest.mark.parametrize("wrong", [{"static": STRANGER}, {"prologue": b"earlier sessions"}])
def test_another_key_or_session_is_refused(wrong):
    hello = bytes(library(initiates=True, **wrong).write_message())
    with pytest.raises(DroppedError, match="unauthentic"):
        respond(OURS, public(THEIRS), PROLOGUE, KeyStream(b"a"), hello)
