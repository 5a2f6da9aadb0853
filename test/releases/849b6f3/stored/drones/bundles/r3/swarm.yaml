# Written by `mwnppac provision`, which replaces it. Edit the swarm file.
version: 1
name: drones
robots:
  r1: {slot: private, public_key: 4Y0By4zZwlKykcJ_jfU5s54ntCSjWxo4ItgIM9-KyvSNA5j-4Eh_GaECfXDXCYOZjKeIQ8X6sQR_eSJ4g-n9dQ}
  r2: {slot: private, public_key: wKy70wibrUCfaA6wnQ0RbbAF1rWOL_8H8AQJ-Vsu40dN1ZclR7XN0tIeNvkbS1lyxGz6iFORb8yBz-ScC6SBAg}
  r3: {slot: private, public_key: s8WOa2oINCa4f6PIxIJGEMi82soiJaue4NGclDvXTrkvDLKjfOfPC3Y1O_ae3CV7tjDcjMspued8nF1MYq-_VA}
  r4: {slot: private, public_key: bM_vNaa8PDv_JWqkRI6bKk3mp-naImWuQj0DyJj9FkZcc_r5bRXlgRLhFyAvMP03Z7LEySgnXpbTwyq-7VfvWw}
edges:
- [r1, r2]
- [r1, r4]
- [r2, r3]
- [r3, r4]
accept_exposed: []
shapes: {block: private, ring: private, column: private, wedge: private, tower: private}
shape: block
stretch: 1.5
cruise_speed: 0.425
turn_rate: 0.25
frame: map
datum: [45.0, 7.0, 0.0]
protocol:
  aggregation: consensus
  opening: paper
  trusted:
  - [r1, r2]
  gains: accelerated
  directions_per_step: 2
  ring: true
  links: clear
  tolerance: 0.0001
  rate: 10.0
  roster: elastic
  start_wait: 15.0
  steps_per_tick: 5
  mask_scale: 1000000.0
  extent: 20000000.0
  virtual_dimensions: 4
network:
  swarm_domain: 42
  addresses: {r1: 127.0.0.1, r2: 127.0.0.1, r3: 127.0.0.1, r4: 127.0.0.1}
  peers: []
operator_key: 6b6alZQR4600uw9z2pnb9DidfVW4Q5UpOHeuVer6teWD04OKuM30WQwG0zBn3bwM_guLldqRQ9MQrHzjhSGJeQ
salt: cd5799d98f8b22aa98faefbe269db77b
