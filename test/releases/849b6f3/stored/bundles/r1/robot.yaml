# Written by `mwnppac provision`, which replaces it. Edit the swarm file, or add private.yaml.
version: 2
name: r1
slot: [1.0, 0.0, 0.5]
slots:
  own: [2.0, 0.0, 0.5]
pose_topic: pose
pose_type: Odometry
pose_axes: ned
origin:
  position: [1.0, 2.0, 0.0]
  yaw: 1.5707963267948966
pose_timeout: 2.5
steer_timeout: 2.25
max_pose_error: 15.0
jump_speed: 3.0
jump_margin: 0.7
jump_timeout: 1.5
clock_timeout: 3.0
drive: differential
command_topic: drive
command_type: Twist
command_frame: body
command_vertical: false
max_speed: 0.3
max_turn_rate: 1.5
max_acceleration: 0.8
reaction_time: 0.3
gain: 1.2
arrive_within: 0.04
estimate_timeout: 4.0
law_timeout: 2.0
supervise: false
motion_margin: 0.08
progress_timeout: 12.0
dead_sensor: warn
avoid: false
scan_topic: laser
scan_position: [0.1, 0.05, 0.0]
scan_yaw: 1.5
scan_flipped: true
scan_timeout: 0.8
scan_empty_timeout: 3.0
radius: 0.2
