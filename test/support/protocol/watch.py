"""Stand between the protocol and its primitives, to see that no secret is used twice."""

from contextlib import ExitStack, contextmanager
from unittest.mock import patch

from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305

from mwnppac_ros.bundles.keys import Identity, PublicKey
from mwnppac_ros.consensus import weights as consensus
from mwnppac_ros.protocol.epochs.openings import Openings
from mwnppac_ros.protocol.links import handshake, link
from mwnppac_ros.protocol.orders import reports as orders
from support.protocol.referee import BrokenInvariantError


@contextmanager
def no_secret_used_twice():
    """Raise when a key and nonce, or one end's opening weight, is used on different contents."""
    sealed, opened = {}, {}

    class Cipher:
        def __init__(self, key):
            self._key, self._real = key, ChaCha20Poly1305(key)
            self.decrypt = self._real.decrypt

        def encrypt(self, nonce, data, bound):
            if sealed.setdefault((self._key, nonce), (data, bound)) != (data, bound):
                raise BrokenInvariantError("a key and nonce sealed two different messages")
            return self._real.encrypt(nonce, data, bound)

    real_consensus = consensus.Consensus

    def lifted(schedule, index, state, openings, grid):
        for neighbour, weights in openings.items():
            for weight, row in zip(weights, state, strict=True):
                use = weight.tobytes(), index < neighbour
                if opened.setdefault(use, row.tobytes()) != row.tobytes():
                    raise BrokenInvariantError("an opening weight masked two different states")
        return real_consensus(schedule, index, state, openings, grid)

    spent, mask = set(), Openings.mask

    def spend(stock, epoch, links):
        """The tree: a robot takes a mask once, over all its runs. So too each weight and y."""
        if (taken := mask(stock, epoch, links)) is not None:
            blocks, sent = zip(*(stock.disclose(epoch, each) for each in links), strict=True)
            for secret in (taken, *blocks, *sent):
                if (use := (links[0].name, secret.tobytes())) in spent:
                    raise BrokenInvariantError("an opening weight masked two different states")
                spent.add(use)
        return taken

    with ExitStack() as stack:
        stack.enter_context(patch.object(Openings, "mask", spend))
        for module in (handshake, link, orders):
            stack.enter_context(patch.object(module, "ChaCha20Poly1305", Cipher))
        stack.enter_context(patch.object(consensus, "Consensus", lifted))
        yield


@contextmanager
def remembered_signatures():
    """Save time: a signature that was just made with a key is not verified. Any other one is."""
    made, sign, signed = set(), Identity.sign, PublicKey.signed

    def remember(identity, data):
        signature = sign(identity, data)
        made.add((identity.public.signing, data, signature))
        return signature

    def recall(key, data, signature):
        return (key.signing, data, signature) in made or signed(key, data, signature)

    with patch.object(Identity, "sign", remember), patch.object(PublicKey, "signed", recall):
        yield
