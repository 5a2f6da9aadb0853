"""The attack on a run's messages, and the witnesses that show what it cannot learn."""
