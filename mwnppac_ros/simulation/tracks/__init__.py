"""Reading the logged paths that simulated robots replay."""
