"""``python -m mvmads``."""

import sys

from mvmads.cli import main

if __name__ == "__main__":
    sys.exit(main())
