"""Files of bare numbers that were given without ``--format``: orlib, delorme and bids are never guessed.

Such a file also passes for a list of sets, so the counts in it are checked against each of the three.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from packing_dist.core.arrays import I64
from packing_dist.core.reading import ReadOptions
from packing_dist.errors import InputError
from packing_dist.formats.files.source import HEAD_BYTES, Source
from packing_dist.formats.notices import notice
from packing_dist.formats.readers.counted import walk
from packing_dist.formats.readers.words import Words, split

_BARE = re.compile(r"\s*\d{1,10}[ \t]+\d{1,10}[ \t]*[\r\n][-+.eE\d\s]*", re.ASCII)
#: Where only the start of a file is looked at, this many of its lists must fit.
_EVIDENCE = 10
_NAMES = "Files of bare numbers are never guessed: they need --format orlib, delorme or bids."


@contextmanager
def doubting_bare_numbers(source: Source, options: ReadOptions) -> Iterator[None]:
    """Add the three formats to any refusal of a file that starts as they do."""
    try:
        yield
    except InputError as error:
        # If `text_head` was never cached, the file could not be opened at all.
        if options.format is None and "text_head" in vars(source) and _BARE.fullmatch(source.text_head):
            raise type(error)(f"{error} {_NAMES}") from None
        raise


def check_guess(source: Source, guess: str) -> None:
    """Refuse to take the file for a table if its counts fit one of the three formats.

    A table of pairs or a hypergraph can fit by chance, so those are read, with a notice.
    """
    if source.suffix == ".hgr" or not _BARE.fullmatch(source.text_head):
        return
    text, whole = _evidence(source, guess)
    if not (fitting := _fitting(text, whole)):
        return
    doubt = f"its counts fit --format {fitting}. Give that, or else"
    if not (_are_pairs(text) if guess == "csv" else len(text) - 1 == int(text.line(0)[0])):
        raise InputError(f"{source.name} is not read as a table, for {doubt} --format csv.")
    notice(f"{source.name} is read as {guess}, but {doubt} --format {guess}.")


def _evidence(source: Source, guess: str) -> tuple[Words, bool]:
    """The words to judge by, and whether they are the whole file's. Of a long table, the start is enough."""
    if guess == "csv" and len(source.head) == HEAD_BYTES:
        start = split(
            Source(source.name, content=source.text_head.rstrip("-+.eE0123456789").encode()), "", ""
        )
        # The start is not enough if it holds nothing but the weights of a Delorme file.
        if _are_pairs(start) or len(start.words) > 2 * int(start.line(0)[1]) or _fitting(start, False):
            return start, False
    return split(source, "", ""), True


def _are_pairs(text: Words) -> bool:
    """The last line may have been cut."""
    sizes = np.diff(text.starts)
    return bool((sizes[:-1] == 2).all() and sizes[-1] <= 2)


def _fitting(text: Words, whole: bool) -> str | None:
    """The format that the text, or its start, fits. Bids come last, since they have the fewest counts."""
    values, lines = text.whole_numbers(), len(text) - 1
    n, m = values[:2].tolist()
    goods = np.delete(values, text.starts[:-1])[1:]
    fits = {
        "orlib": _are_lists(values, 2, m, 1, n, whole),
        "delorme": _are_lists(values, 2 + m, n, 0, m, whole),
        "bids": (lines == m if whole else _EVIDENCE <= lines <= m)
        and np.diff(text.starts[:-1]).min(initial=2) >= 2
        and ((goods >= 0) & (goods <= n)).all(),
    }
    return next((name for name, fit in fits.items() if fit and m), None)


def _are_lists(values: I64, start: int, lists: int, before: int, most: int, whole: bool) -> bool:
    """Whether the values from `start` on are lists as `counted.walk` reads them, of entries 1 to `most`."""
    starts = np.array(walk(values, start, lists, before))
    found, end = len(starts) - 1, starts[-1]
    if not ((found, end) == (lists, len(values)) if whole else found >= _EVIDENCE and end + 1 >= len(values)):
        return False
    entries = np.delete(values, np.r_[:start, starts[:-1], starts[:-1] + before, end : len(values)])
    return bool(((entries >= 1) & (entries <= most)).all())
