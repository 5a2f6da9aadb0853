"""Where the formation belongs, whatever one robot does to the centroid.

Places are about the centroid, and the centroid follows a robot that falls or is carried off. So the
places follow it only to within a short leash of an anchor. Nothing is sent for this: each robot
works the anchor out from the centroids, and the leash takes up what their anchors differ by.
"""

from mwnppac_ros.common.geometry import ZERO, Vec, clip

LEASH = 0.1
"""How far the places follow the centroid away from the anchor, m."""
_SETTLING = 2.0
"""A formation has come to rest once it has been whole, with no goal, for this long, s."""
_CARRIED = 0.5
"""A stopped robot that gets this far from where it stopped has been moved, m."""


class Anchor:
    """One for the level axes, or one for height, since an order may give a goal in only one.

    A formation is whole while no robot brakes, and it neither forms up nor changes shape.
    """

    def __init__(self, *, upright: bool) -> None:
        self._upright = upright
        self._point: Vec | None = None
        """Without one, the robot follows the centroid until the formation is whole."""
        self._formed = False
        self._settling = 0.0
        self._stopped_at: Vec | None = None

    def part(self, vector: Vec) -> Vec:
        """Return what a vector has on this anchor's axes."""
        return Vec(0.0, 0.0, vector.z) if self._upright else vector.level()

    def drop(self, centroid: Vec) -> None:
        self._point = self.part(centroid)

    def shift(self, jump: Vec) -> None:
        """Take a jump of the centroid that moves no place."""
        if self._point is not None:
            self._point += self.part(jump)

    def note_stop(self, position: Vec | None, noise: float) -> None:
        """Take where the robot stands while the swarm is stopped, and otherwise None.

        One that is moved gives its anchor up. So it goes back to those that were not, and if all
        were, they form up where they are.
        """
        if position is None or self._stopped_at is None:
            self._stopped_at = position
        elif self.part(position - self._stopped_at).length() > _CARRIED + noise:
            self._point = None

    def follow(self, centroid: Vec, goal: Vec | None, dt: float, *, whole: bool) -> None:
        """Move on with the centroid, but only straight towards a goal."""
        centroid = self.part(centroid)
        if goal is not None or self._point is None:
            self._settling = _SETTLING
        if goal is not None:
            point = centroid if self._point is None else self._point
            way = self.part(goal) - point
            gone = (centroid - point).dot(way) / max(way.dot(way), 1e-18)
            self._point = point + way * clip(gone, 0.0, 1.0)
        elif whole and self._settling > 0:
            self._point, self._settling = centroid, self._settling - dt
        elif self._point is not None and not self._formed and centroid.z > self._point.z:
            self._point = centroid  # To form up on the ground, the higher places must lift it.
        self._formed |= whole

    def pull(self, centroid: Vec, goal: Vec | None, noise: float) -> Vec:
        """Return the way from the centroid to the point that the places are about."""
        if self._point is None:
            return ZERO
        leash = LEASH if goal is None else min(LEASH, (self.part(goal) - self._point).length())
        way = self._point - self.part(centroid)
        return way - way.limited(leash + noise)
