"""Python loads this in every process that has its folder on PYTHONPATH.

A worker process notes each file that it reads in $FAULTS/opened. It dies over one called segfault*, and
waits at one called stall* while $FAULTS/gate exists. A launcher kills itself just before it would rename a
file to a path that contains $DIE_BEFORE.
"""

import os
import resource
import signal
import sys
import time


def disturb_reading():
    from packing_dist.batch.planning.inputs import Input

    read = Input.read

    def disturbed(source, options):
        with open(os.path.join(os.environ["FAULTS"], "opened"), "a") as log:
            log.write(f"{source.name} {os.getpid()} {os.getppid()}\n")
        if source.name.startswith("segfault"):
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            os.kill(os.getpid(), signal.SIGSEGV)
        while source.name.startswith("stall") and os.path.exists(os.path.join(os.environ["FAULTS"], "gate")):
            time.sleep(0.02)
        return read(source, options)

    Input.read = disturbed


def in_launcher(event, arguments):
    if event == "os.rename" and os.environ["DIE_BEFORE"] in str(arguments[1]):
        os.kill(os.getpid(), signal.SIGKILL)


if "packing_dist.batch.worker" in sys.orig_argv:
    disturb_reading()
elif "DIE_BEFORE" in os.environ:
    sys.addaudithook(in_launcher)
