"""The page: a scene to click in, and a panel of controls and cards. All tabs show the same."""

import math
import time
from collections.abc import Callable, Mapping
from functools import partial
from threading import Thread

import viser

from mwnppac_ros.common.errors import printable
from mwnppac_ros.common.geometry import Array
from mwnppac_ros.swarm.model import Swarm
from mwnppac_ros.viewing.live import cards
from mwnppac_ros.viewing.live.moment import Controls, Moment
from mwnppac_ros.viewing.live.scene import Scene

_TURN = math.pi / 4
_FARTHEST_CLICK = 50
"""A click near the horizon is dropped beyond this many times the camera's height."""
Action = Callable[[], None]


class Page:
    def __init__(
        self, server: viser.ViserServer, swarm: Swarm, sights: Array, controls: Controls
    ) -> None:
        self._server, self._swarm, self._controls = server, swarm, controls
        self._refusal = ""
        self._height = 0.0
        self._pressed_at: dict[str, float] = {}
        self.scene = Scene(server, swarm, sights)
        server.scene.on_click()(self._on_click)

        gui, names = server.gui, swarm.names
        gui.configure_theme(show_logo=False, show_share_button=False, brand_color=(31, 105, 170))
        gui.main_panel.dock_right()
        gui.main_panel.set_width(400)
        gui.add_html(cards.STYLE)
        self._headline = gui.add_html("")
        motion = {"Stop": controls.stop, "Resume": self._resume}
        turns = {"↺ Left": partial(controls.turn, _TURN), "Right ↻": partial(controls.turn, -_TURN)}
        self._add_row("Drive", motion | (turns if swarm.with_speeds().turn_rate else {}))
        self._add_row("Shape", {s: partial(controls.take_shape, s) for s in swarm.shape_names})
        if len(names) <= cards.MOST_LISTED:
            self._add_row("Take out", {name: partial(controls.take_out, name) for name in names})
            self._back = gui.add_button("Bring back", disabled=True)
            self._back.on_click(lambda _: self._try(controls.bring_back))
            self._add_row("See as", {name: partial(controls.see_as, name) for name in names})
            self._all = gui.add_button("See everything", disabled=True)
            self._all.on_click(lambda _: controls.see_as(None))
        self._details = gui.add_html("")

    @property
    def watched(self) -> bool:
        return bool(self._server.get_clients())

    def draw(self, moment: Moment) -> None:
        self._height = float(moment.poses[:, 2].mean())
        with self._server.atomic():
            self.scene.show(moment)

    def write(self, moment: Moment) -> None:
        """Renew the panel. A reader needs that less often than the picture."""
        swarm, viewer = self._swarm, moment.viewer
        self._headline.content = cards.headline(moment)
        self._details.content = cards.notes(swarm, moment, self._refusal) + (
            cards.insight(swarm, viewer, moment.perspective)
            if viewer
            else cards.overview(swarm, moment)
        )
        if len(swarm.names) <= cards.MOST_LISTED:
            self._back.disabled, self._all.disabled = not moment.out, not viewer

    def _add_row(self, label: str, actions: Mapping[str, Action]) -> None:
        """Viser shows a button's label as plain text."""
        if named := {printable(name): action for name, action in actions.items()}:
            row = self._server.gui.add_button_group(label, list(named))

            @row.on_click
            async def _(_event: object) -> None:
                # Viser awaits this before it takes the next press, which changes `row.value`.
                self._pressed_at[row.value] = time.monotonic()
                Thread(target=self._try, args=[named[row.value]], daemon=True).start()

    def _resume(self) -> None:
        self._controls.resume(time.monotonic() - self._pressed_at["Resume"])

    def _on_click(self, event: viser.SceneClickEvent) -> None:
        """Send the centroid to where the click meets the level that the formation is at."""
        (x, y, z), (dx, dy, dz) = event.ray_origin, event.ray_direction
        if abs(dz) * _FARTHEST_CLICK > 1 and (way := (self._height - z) / dz) > 0:
            self._try(partial(self._controls.go_to, round(x + way * dx, 2), round(y + way * dy, 2)))

    def _try(self, action: Action) -> None:
        self._refusal = ""
        try:
            action()
        except (ValueError, RuntimeError) as error:
            self._refusal = f"That order failed. {error}"
