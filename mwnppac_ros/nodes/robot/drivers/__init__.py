"""The topics that a robot's own drivers publish and take: pose, scan, tf, clock and commands."""
