# Written by `mwnppac provision`, which replaces it. Edit the swarm file, or add private.yaml.
version: 2
name: r4
slot: [-0.6, 0.6, 0.0]
slots:
  ring: [-1.5, 0.0, 0.0]
  column: [-1.2, 0.0, 0.0]
  wedge: [-1.5, 0.2, 0.0]
  tower: [0.0, 1.0, 3.0]
pose_topic: odom
pose_type: PoseWithCovarianceStamped
pose_axes: enu
pose_timeout: 0.5
max_pose_error: 20.0
jump_timeout: 1.0
clock_timeout: 2.0
drive: holonomic
command_topic: cmd_vel
command_type: auto
command_frame: world
command_vertical: true
silent_after: 2.0
max_speed: 0.5
max_turn_rate: 2.0
max_acceleration: 1.0
reaction_time: 0.4
gain: 2.0
law_timeout: 0.5
supervise: true
motion_margin: 0.05
progress_timeout: 8.0
dead_sensor: warn
avoid: false
scan_topic: scan
scan_position: [0.0, 0.0, 0.0]
scan_yaw: 0.0
scan_flipped: false
scan_timeout: 0.5
scan_empty_timeout: 2.0
radius: 0.12
