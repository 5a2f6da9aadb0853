# Quick robots, so that the programs end soon. The long timeouts are for a crowded machine.
name: yard
defaults:
  max_speed: 3
  max_acceleration: 20
  reaction_time: 0.05
  gain: 4
  radius: 0.1
  supervise: false
  pose_timeout: 5
  scan_timeout: 5
  law_timeout: 5
  estimate_timeout: 5
robots:
  r1: {position: [-0.2, 0.4], slot: [-0.2, 0.4], avoid: true}
  r2: {position: [0.4, 0], slot: [0.4, 0]}
  r3: {position: [-0.2, -0.4], slot: [-0.2, -0.4]}
shapes:
  wide: {r1: [-0.2, 0.6], r2: [0.4, 0], r3: [-0.2, -0.6]}
cruise_speed: 1.5
turn_rate: 1
workspace: {min: [-5, -5], max: [5, 5]}
walls: [[[0.7, -0.1], [0.7, 0.1]]]
averages:
  charge: {topic: battery_state, field: percentage, timeout: 60}
  wind: {topic: anemometer, size: 3, timeout: 60}
protocol: {aggregation: tree, rate: 20, wait: 5}
