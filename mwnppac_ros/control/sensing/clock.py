"""The time by which a robot judges ages and rates: real, or a simulator's once that is heard."""

_RESTART = 3601.0
"""Longer than any timeout, s."""


class RobotClock:
    """It never runs backwards, whatever the simulator does."""

    def __init__(self) -> None:
        self._state: tuple[float, float, float] | None = None
        """Our time, the simulator's, and the real time at which that last moved."""
        self._offset = 0.0

    @property
    def is_simulated(self) -> bool:
        return self._state is not None

    def time(self, real: float) -> float:
        """Return the robot's time, given the monotonic clock's. Any thread may call this."""
        state = self._state
        return real + self._offset if state is None else state[0]

    def standstill(self, real: float) -> float:
        """Return for how many real seconds the simulator's time has not moved."""
        state = self._state
        return 0.0 if state is None else real - state[2]

    def take_simulated(self, simulated: float, real: float) -> bool:
        """Return whether the simulator has restarted, which makes all that came before stale."""
        step = 0.0 if self._state is None else simulated - self._state[1]
        if self._state is None or step:
            self._state = self.time(real) + (step if step >= 0 else _RESTART), simulated, real
        return step < 0

    def end_simulation(self, real: float) -> None:
        self._offset = self.time(real) - real
        self._state = None
