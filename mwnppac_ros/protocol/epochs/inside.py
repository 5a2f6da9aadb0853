"""One robot's side of one finished epoch, as plain arrays that can leave its process."""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from mwnppac_ros.common.arrays import Array


class Inside(NamedTuple):
    """Of each lifted quantity it has only the position's row."""

    epoch: NDArray[Any]
    roster: NDArray[Any]
    unused: NDArray[Any]
    """As in the epoch's tick."""
    position: Array
    """As the robot sampled it."""
    start: Array
    result: Array
    """Its lifted state before step 0, and after the last step."""
    receivers: NDArray[Any]
    steps: NDArray[Any]
    y: Array
    """These three have an entry for each message that it sent, in order."""
    weights: Array
    """Those of the messages of step 0, which come first."""
