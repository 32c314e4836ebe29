"""`python -m pinnbound` is the `pinnbound` command, for where that is not on the PATH."""

import os
import subprocess
import sys

from ._binary import binary

command = [str(binary()), *sys.argv[1:]]
if os.name == "posix":
    os.execv(command[0], command)
sys.exit(subprocess.call(command))
