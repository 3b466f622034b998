"""`python -m gsym` is the `gsym` command."""

import sys

from gsym.cli.main import main

sys.exit(main())
