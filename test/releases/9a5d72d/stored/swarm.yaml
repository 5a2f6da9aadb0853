version: 1
name: lab
defaults: {max_speed: 0.4}
robots:
  r1:
    slot: [1, 0, 0.5]
    public_key: 4Y0By4zZwlKykcJ_jfU5s54ntCSjWxo4ItgIM9-KyvSNA5j-4Eh_GaECfXDXCYOZjKeIQ8X6sQR_eSJ4g-n9dQ
    position: [0.6, 0.3, 0.1]
    yaw: 0.3
    stuck: true
    pose_topic: pose
    pose_type: Odometry
    pose_axes: ned
    origin:
      position: [1, 2, 0]
      yaw: 1.5707963267948966
    pose_timeout: 2.5
    jump_speed: 3
    jump_margin: 0.7
    drive: differential
    command_topic: drive
    command_type: Twist
    max_speed: 0.3
    max_turn_rate: 1.5
    max_acceleration: 0.8
    gain: 1.2
    arrive_within: 0.04
    estimate_timeout: 4
  r2:
    slot: private
    position: [2, 1]
    avoid: true
    scan_topic: laser
    scan_yaw: 1.5
    radius: 0.2
  r3: {track: recording, track_topic: /r3/odom}
  r4:
    slot: [-1, 0]
    position: [-1, -1]
edges:
- [r1, r2]
- [r2, r3]
- [r3, r1]
- [r3, r4]
accept_exposed: [r4]
goal: [4, 2, 1]
stretch: 2.5
frame: world
datum: [45, 7, 100]
workspace:
  min: [-9, -8, -1]
  max: [9, 8, 7]
protocol:
  opening: paper
  trusted:
  - [r1, r2]
  gains: accelerated
  directions_per_step: 2
  ring: false
  links: clear
  tolerance: 0.0002
  rate: 8
  roster: elastic
  wait: 3
  start_wait: 20
  quorum: 3
  steps_per_tick: 5
  mask_scale: 2000000.0
  extent: 1000000.0
  virtual_dimensions: 4
network:
  swarm_domain: 42
  local_domain: 41
  peers: [127.0.0.1]
operator_key: 6b6alZQR4600uw9z2pnb9DidfVW4Q5UpOHeuVer6teWD04OKuM30WQwG0zBn3bwM_guLldqRQ9MQrHzjhSGJeQ
