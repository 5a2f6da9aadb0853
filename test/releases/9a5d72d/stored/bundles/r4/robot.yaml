# Written by `mwnppac provision`, which replaces it. Edit the swarm file, or add private.yaml.
version: 1
name: r4
slot: [-1.0, 0.0, 0.0]
pose_topic: odom
pose_type: auto
pose_axes: enu
pose_timeout: 0.5
jump_margin: 0.5
drive: holonomic
command_topic: cmd_vel
command_type: auto
max_speed: 0.4
max_turn_rate: 2.0
max_acceleration: 1.0
gain: 2.0
arrive_within: 0.01
avoid: false
scan_topic: scan
scan_yaw: 0.0
radius: 0.12
