"""The colours that pictures and RViz markers share."""

Colour = tuple[float, float, float]

# Tableau's ten, without the grey of the edges and the red of the estimates.
_COLOURS = ("1f77b4", "ff7f0e", "2ca02c", "9467bd", "8c564b", "17becf", "e377c2", "bcbd22")
EDGE: Colour = (0.7, 0.7, 0.7)
ESTIMATE: Colour = (0.84, 0.15, 0.16)
GOAL: Colour = (1.0, 0.8, 0.1)
WALL: Colour = (0.3, 0.33, 0.38)
TRUTH: Colour = (0.0, 0.0, 0.0)


def colour_of(index: int) -> Colour:
    """Return the colour of a swarm's robot number `index`."""
    red, green, blue = bytes.fromhex(_COLOURS[index % len(_COLOURS)])
    return red / 255, green / 255, blue / 255
