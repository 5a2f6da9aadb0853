"""Swarms with no hardware: in-process runs, robot models and their scoring."""
