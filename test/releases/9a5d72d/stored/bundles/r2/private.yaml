slot: [0, 1, 0]
