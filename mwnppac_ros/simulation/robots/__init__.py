"""The parts of a simulated robot: its base, its sensors and the physics that move it."""
