"""`python -m vss` is the `vss` command."""

import sys

from vss.cli import main

if __name__ == "__main__":
    sys.exit(main())
