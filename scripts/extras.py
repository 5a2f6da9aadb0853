"""Print what some extras of the installed package require, so pip need not build it again."""

import sys
from importlib.metadata import requires

for line in requires("mwnppac_ros") or []:
    requirement, _, marker = line.partition(";")
    if any(f'"{extra}"' in marker for extra in sys.argv[1:]):
        print(requirement.replace(" ", ""))
