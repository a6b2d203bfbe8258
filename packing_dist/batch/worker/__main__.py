"""The child process that solves packs for `running.isolation`. It sends these messages:

("ready", None)        the solver is loaded; this answers the greeting that comes before each pack
("at", i)              instance i starts
("paused", bool)       the clock stops or goes on, as code is compiled
("answer", answer)     it ended
("answers", [...])     tiny instances ended together
("done", bool)         no more will come of this pack; True if an engine still runs, and this process must end
("died", reason)       the cluster failed the current instance, which deserves another try
"""

import gc
import logging
import sys
from contextlib import suppress
from pathlib import Path

from packing_dist.core import machine
from packing_dist.core.child import serve
from packing_dist.core.guard import left_behind
from packing_dist.errors import ClusterError, log

if __name__ == "__main__":
    gc.disable()  # Imports make many objects and no garbage.
    requests, send = serve()
    with suppress(OSError):  # When memory runs out, Linux should take us and not the launcher.
        Path("/proc/self/oom_score_adj").write_text("1000")

    from packing_dist.batch.worker.solving import solve_pack
    from packing_dist.batch.worker.tiny import load_compiled_search
    from packing_dist.core.control import report_pauses

    log.addHandler(logging.NullHandler())
    # These notices are about the machine, and belong in no row. Those of the first child are enough.
    compiling = log.getChild("compiling")
    compiling.propagate = False
    compiling.addHandler(logging.StreamHandler() if sys.argv[1] == "0" else logging.NullHandler())
    load_compiled_search()
    machine.keep_freed_memory()
    report_pauses(lambda paused: send("paused", paused))
    gc.freeze()  # Or every full collection would walk all of Numba again.
    gc.enable()
    for _ in requests:
        send("ready", None)
        pack, scheduling, machine.granted_memory = next(requests)
        try:
            solve_pack(pack, scheduling, send)
            send("done", left_behind())
        except ClusterError as error:
            send("died", str(error))
