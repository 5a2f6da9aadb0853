version: 1
order: 1885508811996043763
held: True
