"""Checks that a robot moves as it is told, stays in its workspace and gets somewhere."""
