"""Computing one centroid after another: the step clock, and each robot's steps."""
