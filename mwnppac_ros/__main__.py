"""`python -m mwnppac_ros` is the `mwnppac` command."""

import sys

from mwnppac_ros.cli.main import main

sys.exit(main())
