"""``python -m pgmpy_dbeg``."""

import sys

from pgmpy_dbeg._cli.main import main

if __name__ == "__main__":
    sys.exit(main())
