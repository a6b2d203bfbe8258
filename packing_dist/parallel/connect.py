"""Getting a client: for an address, for a cluster object, or for processes started here."""

import logging
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import dask.config
from dask.utils import parse_timedelta
from distributed import Client, LocalCluster
from distributed.versions import VersionMismatchWarning

from packing_dist.core.control import clock_paused
from packing_dist.errors import ClusterError, InputError

# A terminal sends Ctrl-C to the workers too. They must live until the client has its best packing.
_IGNORE_CTRL_C = "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN)"


def patience(setting: str, default: float) -> float:
    """Seconds from ``packing-dist.<setting>`` in Dask's configuration."""
    value = dask.config.get(f"packing-dist.{setting}", default)
    try:
        return float(parse_timedelta(value))
    except (ValueError, LookupError, TypeError):
        raise InputError(
            f"packing-dist.{setting} must be a time such as 90s or 10m, not {value!r}."
        ) from None


@contextmanager
def connect(where: Any, processes: int, **options: Any) -> Iterator[Client]:
    """A client for what `choice.choose` returned. One that the caller brought is left open."""
    if isinstance(where, Client):
        if where.asynchronous:
            raise InputError("An asynchronous Client cannot run a solve. Pass its scheduler's address.")
        if where.status != "running":
            raise ClusterError(f"The Dask client is {where.status}. Connect a new one.")
        yield where
        return
    with ExitStack() as stack:
        _quieten(stack)
        with clock_paused():
            if where == "processes":
                where = stack.enter_context(_local_cluster(processes))
            client = _client(where, options)
        stack.callback(_close, client)
        yield client


def _quieten(stack: ExitStack) -> None:
    """Failures reach the user as one `ClusterError`, so keep Dask's own account of them off the terminal."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client")]
    if all(logger.level != logging.DEBUG for logger in loggers):
        for logger in loggers:
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)


@contextmanager
def _local_cluster(processes: int) -> Iterator[LocalCluster]:
    with tempfile.TemporaryDirectory(prefix="packing-dist-", ignore_cleanup_errors=True) as scratch:
        try:
            cluster = LocalCluster(
                n_workers=processes,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                silence_logs=logging.CRITICAL,
                local_directory=scratch,
                preload=[_IGNORE_CTRL_C],
            )
        except (RuntimeError, OSError) as error:
            raise ClusterError(
                f"Cannot start worker processes ({error}). A script that uses them must do its work under "
                "`if __name__ == '__main__':`."
            ) from error
        try:
            yield cluster
        finally:
            with suppress(TimeoutError):
                cluster.close()


def _client(where: Any, options: dict[str, Any]) -> Client:
    options = {"timeout": patience("connect-timeout", 5), **options}
    try:
        with warnings.catch_warnings():
            # `ClusterRunner` names the differences that matter.
            warnings.simplefilter("ignore", VersionMismatchWarning)
            return Client(where, set_as_default=False, name="packing-dist", **options)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        address = where if isinstance(where, str) else where.scheduler_address
        raise ClusterError(f"Cannot connect to the scheduler at {address}: {_why(address, error)}") from error


def _why(address: str, error: BaseException) -> str:
    settings = "distributed.comm.tls.ca-file, .client.cert and .client.key in Dask's configuration"
    if address.startswith("tls://") and not dask.config.get("distributed.comm.tls.client.cert", None):
        return f"TLS needs a certificate. Set {settings}."
    cause = str(error.__cause__ or error).rstrip(".") or "no answer"
    if "ConnectionRefusedError" in cause:
        return "nothing listens there. Check the address, and that the scheduler is running."
    if address.startswith("tls://"):
        return f"{cause}. Check the address, and {settings}."
    return f"{cause}. Check the address, and whether the scheduler expects tls://."


def _close(client: Client) -> None:
    with suppress(OSError):
        client.close(timeout=2)
