# Six robots form a hexagon and take it to the goal. `mwnppac demo`, with no file named, first sends
# them on a tour that passes the pillar and uses the vee.
defaults:
  drive: holonomic  # or differential
  avoid: true       # steer around what the laser sees
  max_speed: 1.0
  # The simulated robots are as imperfect as a small base under motion capture.
  motor_lag: 0.2
  command_delay: 0.1
  dead_band: 0.02
  pose_noise: 0.002
  heading_noise: 0.005
robots:
  r1: {position: [1.6, -0.9], slot: [1.0, 0.0]}
  r2: {position: [1.3, 1.7], slot: [0.5, 0.866]}
  r3: {position: [-0.2, 0.4], slot: [-0.5, 0.866]}
  r4: {position: [-2.1, 0.8], slot: [-1.0, 0.0]}
  r5: {position: [-1.4, -1.5], slot: [-0.5, -0.866]}
  r6: {position: [0.1, -1.2], slot: [0.5, -0.866]}
# The robots' own slots make the shape `home`.
shapes:
  vee: [[0.7, 0.35], [0.7, -0.35], [0, 0.8], [0, -0.8], [-0.7, 1.25], [-0.7, -1.25]]
  row: {line: 0.8}
walls:  # a square pillar
  - [[2.3, -1.0], [2.5, -1.0]]
  - [[2.5, -1.0], [2.5, -0.8]]
  - [[2.5, -0.8], [2.3, -0.8]]
  - [[2.3, -0.8], [2.3, -1.0]]
# Each odd robot talks to each even one. It takes three robots in collusion to expose a fourth.
edges:
  - [r1, r2]
  - [r1, r4]
  - [r1, r6]
  - [r3, r2]
  - [r3, r4]
  - [r3, r6]
  - [r5, r2]
  - [r5, r4]
  - [r5, r6]
goal: [3.0, 1.5]
