"""The child process of `isolation`. It reads pickled packs, and writes pickled messages:

("ready", None)        the solver is loaded
("at", i)              instance i starts
("answers", {i: ...})  instances ended
("done", None)         no more will come of this pack
("died", reason)       the cluster failed the current instance, which deserves another try
"""

import gc
import logging
import os
import pickle
import queue
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any


def main() -> None:
    # What libraries print must not land among the messages.
    outbox = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                inbox.put(pickle.load(sys.stdin.buffer))
        except (EOFError, pickle.UnpicklingError):  # The parent is gone.
            os._exit(0)
        except Exception:
            logging.exception("Cannot read a task")
            os._exit(1)

    def send(kind: str, value: Any = None) -> None:
        try:
            pickle.dump((kind, value), outbox, pickle.HIGHEST_PROTOCOL)
            outbox.flush()
        except OSError:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    with suppress(OSError):  # When memory runs out, Linux should take us and not the launcher.
        Path("/proc/self/oom_score_adj").write_text("1000")

    from packing_dist.batch.solving import solve_pack
    from packing_dist.core.compiled import compile_all
    from packing_dist.errors import ClusterError

    log = logging.getLogger("packing_dist")
    if "--first" not in sys.argv:  # One notice of compiling is enough.
        log.addHandler(logging.NullHandler())
    compile_all()
    log.addHandler(logging.NullHandler())
    gc.freeze()  # Or every full collection would walk all of Numba again.
    send("ready")
    while True:
        pack, graphs = inbox.get()
        try:
            solve_pack(pack, graphs, send)
            send("done")
        except ClusterError as error:
            send("died", str(error))


if __name__ == "__main__":
    main()
