"""Lets Ctrl-C end our commands without a traceback while they are still importing, and shortens that time.

The package's imports run before any code of a command, so this has to be the first of them. It does nothing in
any other program. `cli.running.run` takes Ctrl-C over once there is something to clean up.
"""

import gc
import os
import signal
import sys

# Until `python -m` has found its module, argv holds "-m" in place of the name.
_program = sys.orig_argv[-len(sys.argv)] if sys.argv[:1] == ["-m"] else "".join(sys.argv[:1]).rpartition(os.sep)[2]
# On Windows the command is a launcher, whose name may come in any case.
_program = "misdir" if _program.lower() in ("misdir.exe", "misdir-script.py") else _program

if _program in ("misdir", "misdir.experiments") and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
    # The default action would not do: polars puts a handler of its own in its place.
    signal.signal(signal.SIGINT, lambda *_: os._exit(130))
if _program == "misdir":
    # The imports make many objects and no garbage. `cli.main` turns the collector on again.
    gc.disable()
