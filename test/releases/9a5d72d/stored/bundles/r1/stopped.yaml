version: 1
order: 1885205374251471991
held: True
