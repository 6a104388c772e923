"""`python -m sdmc` is the command, for where pip's folder of programs is not on the path."""

import os
import sys

from sdmc._binary import find_binary
from sdmc._errors import RunError

if __name__ == "__main__":
    try:
        binary = find_binary()
    except RunError as error:
        sys.exit(f"error: {error}")
    os.execv(binary, ["sdmc", *sys.argv[1:]])
