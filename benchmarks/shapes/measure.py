"""One instance, solved by us and by the peers, one after the other and all warm."""

import _thread
import threading
import time
from contextlib import suppress
from typing import NamedTuple

import psutil

import packing_dist
from benchmarks.shapes.drawing import Drawn
from packing_dist.core.child import Child
from packing_dist.core.compiled import compile_all
from packing_dist.core.settings import Settings
from packing_dist.core.settings.search import SearchSettings

PEERS = ("HiGHS", "CP-SAT")
#: The seconds that HiGHS gets. CP-SAT gets as long as HiGHS took, since only the better of the two counts.
LIMIT = 5.0
_RING = Drawn("ring", 0, "any", [[i, (i + 1) % 5, 5 + i] for i in range(5)], [1] * 5, {})


class Run(NamedTuple):
    seconds: float
    finished: bool
    #: None if there is no packing.
    weight: int | None
    proved_by: str | None = None


class Bench:
    """With `one_thread`, every solver gets one, and times are CPU times. That suits a busy machine."""

    def __init__(self, one_thread: bool) -> None:
        self.one_thread = one_thread
        self._children = {name: Child("benchmarks.shapes.peers", name) for name in PEERS}
        compile_all()
        for name in PEERS:
            self.peer(name, _RING, LIMIT)

    def close(self) -> None:
        for child in self._children.values():
            child.end()

    def peers(self, drawn: Drawn) -> dict[str, Run]:
        first = self.peer("HiGHS", drawn, LIMIT)
        return {"HiGHS": first, "CP-SAT": self.peer("CP-SAT", drawn, min(first.seconds, LIMIT))}

    def peer(self, name: str, drawn: Drawn, seconds: float) -> Run:
        self._children[name].send((drawn, self._stretched(seconds), self.one_thread))
        kind, value = self._children[name].receive(lambda: None)
        if kind != "done":
            raise SystemExit(f"{name} died on {drawn.shape}, seed {drawn.seed}.")
        return Run(*value)

    def ours(self, drawn: Drawn, seconds: float) -> Run:
        """It is ended as by Ctrl-C, because under a time limit even a lone worker starts a second thread."""
        _warm_up()
        alarm, started = threading.Timer(self._stretched(seconds), _thread.interrupt_main), self._clock()
        alarm.start()
        try:
            workers = 1 if self.one_thread else None
            result = packing_dist.solve(drawn.sets, weights=drawn.weights, workers=workers, **drawn.asked)
        except KeyboardInterrupt:
            return Run(self._clock() - started, False, None)
        finally:
            alarm.cancel()
        if result.status == "interrupted":
            return Run(self._clock() - started, False, None)
        weight = None if result.weight is None else int(result.weight)
        return Run(self._clock() - started, True, weight, result.stats["proved_by"])

    def _stretched(self, seconds: float) -> float:
        """Limits go by the wall clock, so for CPU time they grow with the machine's load."""
        return seconds * (max(1, psutil.getloadavg()[0] / psutil.cpu_count()) if self.one_thread else 1)

    def _clock(self) -> float:
        if not self.one_thread:
            return time.perf_counter()
        seconds, peers = time.process_time(), {child.process.pid for child in self._children.values()}
        for child in psutil.Process().children():
            with suppress(psutil.Error):
                seconds += sum(child.cpu_times()[:2]) * (child.pid not in peers)
        return seconds


def _warm_up() -> None:
    """Have our own HiGHS process running, as that of the peer is."""
    through_highs = Settings(
        search=SearchSettings(own_simplex=False, steps_left_out=("TinySearch", "Presolve"))
    )
    packing_dist.solve(_RING.sets, _settings=through_highs)
