"""Epochs, the step clock, the roster and sealed links. Events in, actions out, no I/O."""
