"""The search by propagation, for covers."""

from packing_dist.solving.turns import Step

OPENING: tuple[type[Step], ...] = ()
BEFORE_THE_LP: tuple[type[Step], ...] = ()
AFTER_THE_LP: tuple[type[Step], ...] = ()
