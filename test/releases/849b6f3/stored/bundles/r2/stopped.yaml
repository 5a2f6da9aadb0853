version: 2
order: 0
held: False
halt: NOT_MOVING
last_resume: 1885508803016625467
