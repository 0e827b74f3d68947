"""`python -m contactrom`."""

import sys

from contactrom.report._cli import main

sys.exit(main())
