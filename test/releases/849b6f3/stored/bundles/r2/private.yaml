slot: [0, 1, 0]
slots: {own: [0, 2, 0]}
