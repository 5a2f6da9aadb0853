version: 1
order: 0
held: True
