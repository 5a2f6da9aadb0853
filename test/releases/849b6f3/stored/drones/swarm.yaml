# The keys that ../swarm.yaml cannot have, or that do not suit the test in which its robots run.
name: drones
defaults: {command_frame: world, silent_after: 2}
robots:
  r1:
    position: [0, 0, 1]
    pose_frame: r1/base_link
    centroid_frame: centroid
    command_type: PoseStamped
    autopilot_topic: local_position/pose
    autopilot_zero: [0.1, 0.2, 0.3]
  r2: {position: [2, 0.5, 1], pose_type: NavSatFix, command_type: TwistStamped}
  r3: {position: [2.5, 3, 1], pose_type: PoseStamped, avoid: true}
  r4: {position: [-0.5, 2, 1], pose_type: PoseWithCovarianceStamped}
edges: [[r1, r2], [r2, r3], [r3, r4], [r4, r1]]
shapes:
  ring: {circle: 1.5}
  column: {line: 0.8}
  block: {grid: 1.2}
  wedge: [[1, 0], [0, 1], [0, -1], [-1.5, 0.2]]
  tower: {r1: [0, 0, 0], r2: [1, 0, 1], r3: [1, 1, 2], r4: [0, 1, 3]}
shape: block
datum: [45, 7]
protocol:
  aggregation: consensus
  opening: paper
  trusted: [[r1, r2]]
  gains: accelerated
  directions_per_step: 2
  ring: true
  links: clear
  roster: elastic
  steps_per_tick: 5
  virtual_dimensions: 4
network:
  swarm_domain: 42
  addresses: {r1: 127.0.0.1, r2: 127.0.0.1, r3: 127.0.0.1, r4: 127.0.0.1}
