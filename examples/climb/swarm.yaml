# Five robots find the source of a signal that each measures where it stands. In two terminals:
#
#   mwnppac demo examples/climb/swarm.yaml --law examples/climb/law.py:Climb --duration inf
#   python examples/climb/sensors.py
defaults: {motor_lag: 0.2, command_delay: 0.1, pose_noise: 0.002}
robots:
  r1: {position: [0.6, 0], slot: [0.6, 0]}
  r2: {position: [0.2, 0.6], slot: [0.185, 0.571]}
  r3: {position: [-0.5, 0.4], slot: [-0.485, 0.353]}
  r4: {position: [-0.5, -0.4], slot: [-0.485, -0.353]}
  r5: {position: [0.2, -0.6], slot: [0.185, -0.571]}
averages:
  signal: {topic: signal, size: 1}
  slope: {topic: slope, field: data, size: 2}
