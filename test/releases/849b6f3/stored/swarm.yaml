version: 1
name: lab
defaults: {max_speed: 0.4}
robots:
  r1:
    slot: [1, 0, 0.5]
    slots: {own: [2, 0, 0.5]}
    public_key: 4Y0By4zZwlKykcJ_jfU5s54ntCSjWxo4ItgIM9-KyvSNA5j-4Eh_GaECfXDXCYOZjKeIQ8X6sQR_eSJ4g-n9dQ
    position: [0.6, 0.3, 0.1]
    yaw: 0.3
    pose_topic: pose
    pose_type: Odometry
    pose_axes: ned
    origin: {position: [1, 2, 0], yaw: 1.5707963267948966}
    pose_timeout: 2.5
    steer_timeout: 2.25
    max_pose_error: 15
    jump_speed: 3
    jump_margin: 0.7
    jump_timeout: 1.5
    clock_timeout: 3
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
    estimate_timeout: 4
    law_timeout: 2
    supervise: false
    motion_margin: 0.08
    progress_timeout: 12
    dead_sensor: warn
    avoid: false
    scan_topic: laser
    scan_position: [0.1, 0.05]
    scan_yaw: 1.5
    scan_flipped: true
    scan_timeout: 0.8
    scan_empty_timeout: 3
    radius: 0.2
    stuck: true
    motor_lag: 0.2
    command_delay: 0.1
    dead_band: 0.02
    pose_noise: 0.01
    heading_noise: 0.02
    pose_drift: 0.03
  r2: {slot: private, position: [2, 1], dead_sensor: stop}
  r3: {slot: [0, -1], slots: {own: [0, -2]}, track: recording, track_topic: /r3/odom}
  r4: {slot: [-1, 0], slots: {own: [-2, 0]}, position: [-1, -1]}
edges: [[r1, r2], [r2, r3], [r3, r1], [r3, r4]]
accept_exposed: [r4]
goal: [4, 2, 1]
shapes: {own: private}
stretch: 2.5
cruise_speed: 0.2
turn_rate: 0.1
frame: world
datum: [45, 7, 100]
workspace: {min: [-9, -8, -1], max: [9, 8, 7]}
averages:
  charge: {topic: battery_state, field: percentage, size: 1, timeout: 5, tolerance: 0.001}
  wind: {topic: anemometer}
walls: [[[6, -1], [6, 1]]]
protocol:
  aggregation: tree
  links: sealed
  tolerance: 0.0002
  rate: 8
  roster: stand_in
  wait: 3
  start_wait: 20
  quorum: 3
  mask_scale: 2000000.0
  extent: 1000000.0
network:
  swarm_domain: 42
  local_domain: 41
  peers: [127.0.0.1]
operator_key: 6b6alZQR4600uw9z2pnb9DidfVW4Q5UpOHeuVer6teWD04OKuM30WQwG0zBn3bwM_guLldqRQ9MQrHzjhSGJeQ
salt: 0123456789abcdef0123456789abcdef
