import pytest

from packing_dist.formats.pieces import parquet, text
from packing_dist.formats.tables import raw
from packing_dist.loading import frames, parts, rule, sifting, stored, waves
from packing_dist.parallel import tasks


@pytest.fixture(scope="module")
def tiny_pieces():
    """So that a few dozen rows go through every stage."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stored, "SMALL_ROWS", 0)
        patch.setattr(raw, "HEAD_ROWS", 10)
        patch.setattr(parquet, "PIECE_ROWS", 20)
        patch.setattr(text, "PIECE_BYTES", 100)
        for module in (parquet, frames):
            patch.setattr(module, "BATCH_ROWS", 7)
        for name in ("SCREENED_ROWS", "UNSCREENED_ROWS"):
            patch.setattr(sifting, name, 6)
        patch.setattr(waves, "FIRST_WAVE", 1)
        patch.setattr(tasks, "FAN_IN", 2)
        patch.setattr(parts, "MERGED_ROWS", 10)
        patch.setattr(rule, "MOST_EVIDENCE", 20)
        yield
