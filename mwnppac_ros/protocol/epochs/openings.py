"""The blind openings of the tree, sent ahead in batches.

Step 0 multiplies only virtual entries, so it needs no position, and one message can carry it for
many epochs. An opening belongs to one epoch number and one link, and so to one pair of sessions.
A robot starts each number once, so no opening masks two values, even if its epoch is given up.

A batch is drawn from keys and its number. Sent again, however late, it is the same batch.
"""

from dataclasses import dataclass, field

import numpy as np

from mwnppac_ros.common.arrays import Array
from mwnppac_ros.consensus.aggregation import paper_update
from mwnppac_ros.consensus.draws import Entropy, KeyStream, normal
from mwnppac_ros.consensus.method import Method
from mwnppac_ros.consensus.opening import blind_blocks
from mwnppac_ros.protocol.epochs.quantities import DIMENSIONS, FLOAT, state_bytes
from mwnppac_ros.protocol.links.link import Link
from mwnppac_ros.protocol.messages import DroppedError, DropReason, Kind, Masked
from mwnppac_ros.swarm.model import Swarm

_FRAME_BYTES = 1200
"""With the headers of DDS, this fits into one frame of Ethernet or Wi-Fi."""
_LEAST_EPOCHS = 4
_BATCHES_KEPT = 6

Links = tuple[Link, ...]


def sum_bytes(swarm: Swarm) -> int:
    """Return the size of a sum or an opening: the real entries of each row, and a row of zeros."""
    rows = state_bytes(swarm) // swarm.protocol.method.lifted_size(DIMENSIONS)
    return (rows + FLOAT.itemsize) * DIMENSIONS


def batch_epochs(swarm: Swarm) -> int:
    return max(_LEAST_EPOCHS, _FRAME_BYTES // sum_bytes(swarm))


@dataclass
class _Batch:
    first: int
    sent: dict[Link, bytes] = field(default_factory=dict)
    received: dict[Link, bytes] = field(default_factory=dict)
    masks: tuple[Links, Array] | None = None
    """The sum of the flows on some links, by epoch."""


class Openings:
    """One robot's stock of masks."""

    def __init__(self, swarm: Swarm, grid: float, entropy: Entropy) -> None:
        self._method: Method = swarm.protocol.method
        self._grid = grid
        self._key = entropy(32)
        self._epochs = batch_epochs(swarm)
        self._size = self._epochs * sum_bytes(swarm)
        self._shape = self._epochs, sum_bytes(swarm) // (DIMENSIONS * FLOAT.itemsize), DIMENSIONS
        self._batches: dict[int, _Batch] = {}
        self._offered: tuple[int, Links] = (-1, ())

    def mask(self, epoch: int, links: Links) -> Array | None:
        """Return an epoch's flows on `links`, summed, or None until all have come."""
        batch = self._batch(epoch)
        if batch.masks is None or batch.masks[0] != links:
            if not all(link in batch.sent and link in batch.received for link in links):
                return None
            sent, received = self._read(batch.sent, links), self._read(batch.received, links)
            batch.masks = links, paper_update(np.zeros(self._shape), sent, received, self._grid)
        mask: Array = batch.masks[1][epoch - batch.first]
        return mask

    def offer(self, epoch: int, links: Links) -> list[Masked]:
        """Send the batch that holds `epoch` on those of `links` that have not had it."""
        batch = self._batch(epoch)
        fresh = tuple(link for link in links if link not in batch.sent)
        if not fresh:
            return []
        blocks, virtual = self._blocks(batch.first, fresh), self._virtual(batch.first)
        for link, y in zip(fresh, np.einsum("leqrv,eqv->leqr", blocks, virtual), strict=True):
            batch.sent[link] = y.tobytes()
        return [self._seal(batch, link) for link in fresh]

    def ask(self, epoch: int, links: Links) -> list[Masked]:
        """Ask for the batch that holds `epoch`, where it is lacking."""
        batch = self._batch(epoch)
        lacking = [link for link in links if link not in batch.received]
        return [link.seal(Kind.ASK_OPENINGS, batch.first, 0, 0, 0, b"") for link in lacking]

    def look_ahead(self, epoch: int, links: Links) -> list[Masked]:
        """After an epoch, offer the next batch. From halfway to it, ask for what has not come."""
        if self._offered != (offered := (epoch // self._epochs, links)):
            self._offered = offered
            return self.offer(epoch + self._epochs, links)
        overdue = epoch % self._epochs >= self._epochs // 2
        return self.ask(epoch + self._epochs, links) if overdue else []

    def receive(self, link: Link, message: Masked, data: bytes) -> list[Masked]:
        """Take a batch, or answer a request for one."""
        sound = (Kind.OPENINGS, self._size), (Kind.ASK_OPENINGS, 0)
        if message.epoch % self._epochs or (message.kind, len(data)) not in sound:
            raise DroppedError(DropReason.MALFORMED)
        batch = self._batch(message.epoch)
        if message.kind == Kind.ASK_OPENINGS:
            return self.offer(batch.first, (link,)) or [self._seal(batch, link)]
        batch.received.setdefault(link, data)
        return []

    def inside(self, epoch: int, links: Links) -> tuple[Array, Array]:
        """Return an epoch's block of the weight and its y, on each of `links`."""
        batch = self._batch(epoch)
        place = epoch - batch.first
        sent = self._read(batch.sent, links)
        return self._blocks(batch.first, links)[:, place], sent[:, place]

    def virtual(self, epoch: int) -> Array:
        """Return the virtual entries of an epoch's state."""
        place = epoch % self._epochs
        virtual: Array = self._virtual(epoch - place)[place]
        return virtual

    def _batch(self, epoch: int) -> _Batch:
        first = epoch - epoch % self._epochs
        if (batch := self._batches.get(first)) is None:
            if len(self._batches) == _BATCHES_KEPT:
                del self._batches[next(iter(self._batches))]
            batch = self._batches[first] = _Batch(first)
        return batch

    def _blocks(self, first: int, links: Links) -> Array:
        return blind_blocks(self._method, [link.draw_batch(first) for link in links], *self._shape)

    def _virtual(self, first: int) -> Array:
        own = KeyStream(self._key + first.to_bytes(8, "little"))
        return normal(own, *self._shape[:2], self._method.virtual_dimensions)

    def _read(self, batches: dict[Link, bytes], links: Links) -> Array:
        data = b"".join([batches[link] for link in links])
        return np.ndarray((len(links), *self._shape), FLOAT, data)

    def _seal(self, batch: _Batch, link: Link) -> Masked:
        return link.seal(Kind.OPENINGS, batch.first, 0, 0, 0, batch.sent[link])
