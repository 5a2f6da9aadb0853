"""The blind openings of the tree, sent ahead in batches.

Step 0 multiplies only virtual entries, so it needs no position, and one message can carry it for
many epochs. An opening belongs to one epoch number and one link, and so to one pair of sessions.
A robot starts each number once, so no opening masks two values, even if its epoch is given up.

A batch is drawn from keys and its number. Sent again, however late, it is the same batch.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from mwnppac_ros.common.geometry import Array
from mwnppac_ros.consensus.aggregation import paper_update
from mwnppac_ros.consensus.draws import Entropy, KeyStream, normal
from mwnppac_ros.consensus.opening import blind_blocks
from mwnppac_ros.protocol.epochs.quantities import DIMENSIONS, FLOAT, quantities_of, row_count
from mwnppac_ros.protocol.links.link import Link
from mwnppac_ros.protocol.messages import DroppedError, DropReason, Kind, Masked
from mwnppac_ros.swarm.model import Swarm

_FRAME_BYTES = 1200
"""With the headers of DDS, this fits into one frame of Ethernet or Wi-Fi."""
_LEAST_EPOCHS = 4
_BATCHES_KEPT = 6

Links = tuple[Link, ...]


def batch_shape(swarm: Swarm) -> tuple[int, int, int]:
    """Return a batch's epochs, rows and columns. Each epoch has one row more, of zeros."""
    rows = row_count(quantities_of(swarm)) + 1
    epochs = _FRAME_BYTES // (rows * DIMENSIONS * FLOAT.itemsize)
    return max(_LEAST_EPOCHS, epochs), rows, DIMENSIONS


def batch_epochs(swarm: Swarm) -> int:
    return batch_shape(swarm)[0]


@dataclass
class _Batch:
    first: int
    virtual: Array
    blocks: dict[Link, Array] = field(default_factory=dict)
    sent: dict[Link, bytes] = field(default_factory=dict)
    received: dict[Link, bytes] = field(default_factory=dict)
    masks: tuple[Links, Array] | None = None
    """The sum of the flows on some links, by epoch."""


class Openings:
    """One robot's stock of masks."""

    def __init__(self, swarm: Swarm, grid: float, entropy: Entropy) -> None:
        self._method = swarm.protocol.method
        self._grid = grid
        self._key = entropy(32)
        self._shape = batch_shape(swarm)
        self._epochs, self._size = self._shape[0], math.prod(self._shape) * FLOAT.itemsize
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
        fresh = [link for link in links if link not in batch.sent]
        if not fresh:
            return []
        shared = [link.draw_batch(batch.first) for link in fresh]
        blocks = blind_blocks(self._method, shared, *self._shape)
        sent = np.einsum("leqrv,eqv->leqr", blocks, batch.virtual)
        for link, block, y in zip(fresh, blocks, sent, strict=True):
            batch.blocks[link], batch.sent[link] = block, y.tobytes()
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

    def disclose(self, epoch: int, link: Link) -> tuple[Array, Array]:
        """Return an epoch's block of the weight on a link, and the y that was sent there."""
        batch, place = self._batch(epoch), epoch % self._epochs
        return batch.blocks[link][place], self._read(batch.sent, (link,))[0, place]

    def virtual(self, epoch: int) -> Array:
        """Return the virtual entries of an epoch's state."""
        virtual: Array = self._batch(epoch).virtual[epoch % self._epochs]
        return virtual

    def _batch(self, epoch: int) -> _Batch:
        first = epoch - epoch % self._epochs
        if (batch := self._batches.get(first)) is None:
            if len(self._batches) == _BATCHES_KEPT:
                del self._batches[next(iter(self._batches))]
            own = KeyStream(self._key + first.to_bytes(8, "little"))
            virtual = normal(own, *self._shape[:2], self._method.virtual_dimensions)
            batch = self._batches[first] = _Batch(first, virtual)
        return batch

    def _read(self, batches: dict[Link, bytes], links: Links) -> Array:
        data = b"".join([batches[link] for link in links])
        return np.ndarray((len(links), *self._shape), FLOAT, data)

    def _seal(self, batch: _Batch, link: Link) -> Masked:
        return link.seal(Kind.OPENINGS, batch.first, 0, 0, 0, batch.sent[link])
