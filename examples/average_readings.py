"""Four workshops learn their mean payroll and power use, and none learns another's. No ROS."""

from mwnppac_ros import private_average

readings = {  # Thousands a month, and megawatt hours.
    "north": [412.0, 18.5],
    "east": [268.5, 11.0],
    "south": [530.0, 27.25],
    "west": [189.5, 7.25],
}
ring = [("north", "east"), ("east", "south"), ("south", "west"), ("west", "north")]

result = private_average(readings, ring)
for name, (payroll, power) in result.estimates.items():
    print(f"{name}: {payroll:.3f} {power:.3f}")
