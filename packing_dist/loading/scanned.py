"""What a task sends back of a run of rows: those that can matter, and what it learnt from the others."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from packing_dist.core.arrays import I64, Bools
from packing_dist.formats.pieces.digest import NO_ROWS, Rows, united


@dataclass(frozen=True)
class ScannedRows:
    """The rows that stay of `count` consecutive rows. All row numbers count from the first of those."""

    table: pa.Table
    rows: I64
    #: Which are required or forbidden. These always stay, and stand in for no other row.
    named: Bools
    count: int = 0
    #: How many of the rows each piece had.
    counts: tuple[int, ...] = ()
    #: How many hold no set.
    blank: int = 0
    #: The size of the largest set among them.
    q: int = 0
    #: The rows that could change how the table is read.
    evidence: Rows = NO_ROWS
    #: Rows that could not be encoded, and what is wrong with the first.
    faulty: Rows = NO_ROWS
    fault: str = ""
    notices: tuple[str, ...] = ()
    #: For pricing: the greatest reduced cost of a dropped row, and the decimal places that the weights need.
    ceiling: float = -math.inf
    places: float = 0

    @classmethod
    def of(cls, table: pa.Table) -> "ScannedRows":
        return cls(table, np.arange(table.num_rows), np.zeros(table.num_rows, np.bool_), table.num_rows)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def sets(self) -> Rows:
        return Rows(self.table, self.rows)

    def take(self, positions: I64) -> "ScannedRows":
        table, rows = self.sets.take(positions)
        return replace(self, table=table, rows=rows, named=self.named[positions])

    def after(self, count: int) -> "ScannedRows":
        """Without the first `count` rows, of which nothing was noted."""
        kept = self.take(np.flatnonzero(self.rows >= count))
        return replace(
            kept,
            rows=kept.rows - count,
            count=kept.count - count,
            evidence=kept.evidence.shifted(-count),
            faulty=kept.faulty.shifted(-count),
        )


NOTHING = ScannedRows.of(NO_ROWS.table)


def joined(parts: Sequence[ScannedRows]) -> ScannedRows:
    """Concatenate what was kept of consecutive runs of rows."""
    starts = np.cumsum([0, *(part.count for part in parts)]).tolist()

    def together(name: str) -> Rows:
        return united(
            [getattr(part, name).shifted(start) for part, start in zip(parts, starts, strict=False)]
        )

    return ScannedRows(
        *together("sets"),
        np.concatenate([part.named for part in parts]),
        count=starts[-1],
        counts=tuple(count for part in parts for count in part.counts),
        blank=sum(part.blank for part in parts),
        q=max(part.q for part in parts),
        evidence=together("evidence"),
        faulty=together("faulty"),
        fault=next((part.fault for part in parts if part.fault), ""),
        notices=tuple(dict.fromkeys(text for part in parts for text in part.notices)),
        ceiling=max(part.ceiling for part in parts),
        places=max(part.places for part in parts),
    )


class ScanProgress:
    """What tasks in this process have kept so far, for when reading is stopped. It does not travel."""

    def __init__(self) -> None:
        self.start(NOTHING, 0)

    def __reduce__(self) -> tuple[type["ScanProgress"], tuple[()]]:
        return ScanProgress, ()

    def start(self, earlier: ScannedRows, piece: int) -> None:
        """A wave begins at this piece."""
        self._wave: tuple[ScannedRows, int, dict[int, tuple[list[ScannedRows], int, bool]]] = (
            earlier,
            piece,
            {},
        )

    def note(self, piece: int, parts: list[ScannedRows], inherited: int, done: bool) -> None:
        """A piece has come to these parts, which begin with `inherited` rows of earlier pieces."""
        self._wave[2][piece] = parts, inherited, done

    def kept(self) -> ScannedRows:
        """Of all rows up to the first that was not read. Beyond it, rows have no numbers yet."""
        earlier, piece, pieces = self._wave
        found, done = [earlier], True
        while done and piece in pieces:
            parts, inherited, done = pieces[piece]
            found.append(joined(parts).after(inherited))
            piece += 1
        return joined(found)
