# Written by `mwnppac provision`, which replaces it. Edit the swarm file.
version: 1
name: lab
robots:
  r1: {slot: private, public_key: 4Y0By4zZwlKykcJ_jfU5s54ntCSjWxo4ItgIM9-KyvSNA5j-4Eh_GaECfXDXCYOZjKeIQ8X6sQR_eSJ4g-n9dQ}
  r2: {slot: private, public_key: wKy70wibrUCfaA6wnQ0RbbAF1rWOL_8H8AQJ-Vsu40dN1ZclR7XN0tIeNvkbS1lyxGz6iFORb8yBz-ScC6SBAg}
  r3: {slot: private, public_key: s8WOa2oINCa4f6PIxIJGEMi82soiJaue4NGclDvXTrkvDLKjfOfPC3Y1O_ae3CV7tjDcjMspued8nF1MYq-_VA}
  r4: {slot: private, public_key: bM_vNaa8PDv_JWqkRI6bKk3mp-naImWuQj0DyJj9FkZcc_r5bRXlgRLhFyAvMP03Z7LEySgnXpbTwyq-7VfvWw}
edges:
- [r1, r2]
- [r1, r3]
- [r2, r3]
- [r3, r4]
accept_exposed: [r4]
goal: [4.0, 2.0, 1.0]
shapes: {home: private, own: private}
shape: home
stretch: 2.5
cruise_speed: 0.2
turn_rate: 0.1
frame: world
datum: [45.0, 7.0, 100.0]
workspace:
  min: [-9.0, -8.0, -1.0]
  max: [9.0, 8.0, 7.0]
averages:
  charge: {topic: battery_state, field: percentage, size: 1, timeout: 5.0, tolerance: 0.001}
  wind: {topic: anemometer}
protocol:
  aggregation: tree
  opening: blind
  trusted: []
  gains: accelerated
  directions_per_step: 1
  links: sealed
  tolerance: 0.0002
  rate: 8.0
  roster: stand_in
  wait: 3.0
  start_wait: 20.0
  quorum: 3
  steps_per_tick: all
  mask_scale: 2000000.0
  extent: 1000000.0
  virtual_dimensions: 3
network:
  swarm_domain: 42
  local_domain: 41
  peers: [127.0.0.1]
operator_key: 6b6alZQR4600uw9z2pnb9DidfVW4Q5UpOHeuVer6teWD04OKuM30WQwG0zBn3bwM_guLldqRQ9MQrHzjhSGJeQ
salt: 0123456789abcdef0123456789abcdef
