# Written by `mwnppac provision`, which replaces it. Edit the swarm file, or add private.yaml.
version: 1
name: r1
slot: [1.0, 0.0, 0.5]
pose_topic: pose
pose_type: Odometry
pose_axes: ned
origin:
  position: [1.0, 2.0, 0.0]
  yaw: 1.5707963267948966
pose_timeout: 2.5
jump_speed: 3.0
jump_margin: 0.7
drive: differential
command_topic: drive
command_type: Twist
max_speed: 0.3
max_turn_rate: 1.5
max_acceleration: 0.8
gain: 1.2
arrive_within: 0.04
estimate_timeout: 4.0
avoid: false
scan_topic: scan
scan_yaw: 0.0
radius: 0.12
