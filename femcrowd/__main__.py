"""`python -m femcrowd`."""

import sys

from femcrowd.cli.main import main

sys.exit(main())
