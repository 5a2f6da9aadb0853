"""What a recording of the swarm's network gives to someone who later gets keys."""

import struct

import pytest
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey

from mwnppac_ros.bundles.keys import derive
from mwnppac_ros.protocol.links.handshake import LinkKeys, exchange
from mwnppac_ros.protocol.links.link import Link
from mwnppac_ros.protocol.messages import DroppedError, Kind, Masked
from support.protocol.network import Network
from support.protocol.traffic import GOAL, eventful, fields_of, type_of


class Bugged(Network):
    """Keeps every short-lived key, which real robots forget."""

    def __init__(self, *arguments, **keywords):
        super().__init__(*arguments, **keywords)
        self.ephemeral = []

    def _entropy(self):
        stream = super()._entropy()

        def entropy(count):
            data = stream(count)
            if count == 32:
                self.ephemeral.append(X25519PrivateKey.from_private_bytes(data))
            return data

        return entropy


@pytest.fixture(scope="module")
def run():
    return eventful(Bugged)


def test_what_is_sealed_is_unreadable(monkeypatch):
    seal, carried = Link.seal, []

    def noted(self, kind, epoch, step, plan, token, data):
        carried.append((data, message := seal(self, kind, epoch, step, plan, token, data)))
        return message

    monkeypatch.setattr(Link, "seal", noted)
    eventful(Network)
    assert sum(message.kind == Kind.STATE for _, message in carried) > 100
    for data, message in carried:
        numbers = (data[start : start + 8] for start in range(0, len(data) - 7, 8))
        assert not any(number in message.y + message.sealed for number in numbers)


def long_term(run):
    return [identity.exchange for identity in run.identities.values()]


def opens_a_state(run, keys):
    """Redo the key derivation of r1 and r2, trying each of `keys` for the ephemeral exchange."""
    edge = [m for m in run.tape if isinstance(m, Masked) and {m.sender, m.receiver} == {"r1", "r2"}]
    hello, welcome, state = (
        next(m for m in edge if m.kind == k) for k in (Kind.HELLO, Kind.WELCOME, Kind.STATE)
    )
    first, second = run.identities["r1"], run.identities["r2"]
    es = exchange(second.exchange, hello.sealed[:32])
    ss = exchange(first.exchange, second.public.exchange)
    se = exchange(first.exchange, welcome.sealed[:32])
    guesses = [[exchange(key, m.sealed[:32])] for key in keys for m in (hello, welcome)]
    for ee in ([], *guesses):
        chain = b"Noise_KK_25519_ChaChaPoly_SHA256"
        for secret in (es, ss, *ee, se):
            chain = derive(secret, salt=chain)
        both = derive(b"", salt=chain, length=64)
        for key in (both[:32], both[32:]):
            try:
                Link(state.receiver, state.sender, LinkKeys(key, key, b""), clear=False).open(state)
            except DroppedError:
                continue
            return True
    return False


def test_every_long_term_key_together_opens_no_state_that_an_ephemeral_key_does(run):
    assert not opens_a_state(run, long_term(run))
    assert opens_a_state(run, long_term(run) + run.ephemeral)


@pytest.mark.parametrize(("aggregation", "more"), [("consensus", []), ("tree", ["OPENINGS"])])
@pytest.mark.parametrize("links", ["sealed", "clear"])
def test_only_y_is_readable_and_only_on_clear_links(links, aggregation, more):
    tape = eventful(links=links, aggregation=aggregation).tape
    readable = {type_of(m) for m in tape if isinstance(m, Masked) and m.y}
    assert readable == ({"STATE", "ASK", "ANSWER", *more} if links == "clear" else set())
    blobs = [value for m in tape for value in fields_of(m).values() if isinstance(value, bytes)]
    assert not any(struct.pack("<d", GOAL[0]) in blob for blob in blobs)


def test_a_link_never_draws_the_masks_of_an_epoch_twice():
    link = Link("r1", "r2", LinkKeys(b"a" * 32, b"b" * 32, b"c" * 32), clear=False)
    assert link.draw_masks(5, 1)(16) != link.draw_masks(6, 1)(16)
    for epoch in (6, 5):
        with pytest.raises(ValueError, match="must rise"):
            link.draw_masks(epoch, 2)
