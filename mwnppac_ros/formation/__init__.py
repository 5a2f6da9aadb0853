"""Frames, pose checks, the control law, safety and robot models."""
