# The five agents of the paper's simulation. Their centroid is (0.438, 0.410, 0.634).
# They have no slots, so they stand still and only estimate.
robots:
  r1: {position: [0.60, 0.32, 0.65]}
  r2: {position: [0.24, 0.91, 0.95]}
  r3: {position: [0.20, 0.12, 0.62]}
  r4: {position: [0.82, 0.38, 0.23]}
  r5: {position: [0.33, 0.32, 0.72]}
edges: [[r1, r2], [r1, r3], [r2, r3], [r2, r5], [r3, r4], [r4, r5]]
