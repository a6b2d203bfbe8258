"""The thresholds at which the solver changes its way of working, with one object for each part.

They change how long a solve takes and never what its optimum is. They are not public. Tests pass other
values, so that small inputs take the ways of large ones: to a `Control`, or to a public function as the
keyword ``_settings``.
"""

from dataclasses import dataclass, field

from packing_dist.core.settings.batch import BatchSettings
from packing_dist.core.settings.covers import CoverSettings
from packing_dist.core.settings.graphs import GraphSettings
from packing_dist.core.settings.pairs import PairSettings
from packing_dist.core.settings.paper import PaperSettings
from packing_dist.core.settings.reading import ReadingSettings
from packing_dist.core.settings.scan import ScanSettings
from packing_dist.core.settings.search import SearchSettings
from packing_dist.core.settings.weights import WeightSettings


@dataclass(frozen=True, kw_only=True)
class Settings:
    reading: ReadingSettings = field(default_factory=ReadingSettings)
    scan: ScanSettings = field(default_factory=ScanSettings)
    weights: WeightSettings = field(default_factory=WeightSettings)
    search: SearchSettings = field(default_factory=SearchSettings)
    covers: CoverSettings = field(default_factory=CoverSettings)
    pairs: PairSettings = field(default_factory=PairSettings)
    graphs: GraphSettings = field(default_factory=GraphSettings)
    paper: PaperSettings = field(default_factory=PaperSettings)
    batch: BatchSettings = field(default_factory=BatchSettings)


DEFAULT = Settings()
