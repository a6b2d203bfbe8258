"""Room for a run's last word. On a full disk, run.json could otherwise not say why the run stopped."""

import json
import os
from contextlib import suppress

from packing_dist.batch.store.folder import FORMAT_VERSION, RunFolder
from packing_dist.batch.store.status import Tally
from packing_dist.errors import InputError

#: It is named as a draft, so the next run removes the one that a killed run has left.
_NAME = ".unfinished-spare"
_BYTES = 16 << 10


def reserve_room(folder: RunFolder) -> None:
    """The run goes on without it, since its own files may be small enough to fit."""
    if folder.local:
        with suppress(InputError):
            folder.write(_NAME, b" " * _BYTES)


def release_room(folder: RunFolder) -> None:
    if folder.local:
        folder.remove(_NAME)


def save_last(tally: Tally, folder: RunFolder) -> None:
    """Save the tally. If no new file can be written, write it into the reserved one, which needs no room."""
    try:
        tally.save(folder)
    except InputError as error:
        try:
            with open(folder.path(_NAME), "r+b") as file:
                file.write(json.dumps({**vars(tally), "format_version": FORMAT_VERSION}).encode())
                file.truncate()
            os.replace(folder.path(_NAME), folder.path("run.json"))
        except OSError:
            raise error from None
