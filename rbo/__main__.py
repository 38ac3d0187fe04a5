"""`python -m rbo`, which is the `rbo` command."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
