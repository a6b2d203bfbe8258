"""Settings of the ways to solve a graph without listing its sets."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class GraphSettings:
    #: A listing with more steps is out of reach. One pass would take a core half an hour.
    most_steps: float = 1e12
    #: So is one with more than these, if the teams must hold most vertices: few branches are then left out.
    most_crowded_steps: float = 5e10
    #: Chains and cycles that take more steps to list are priced by paths. Long chains may be so sooner.
    listed_steps: float = 1e9
    #: The steps of pricing by paths in one task, about 40 ms of work.
    walk_steps_per_task: int = 20_000_000
    #: Whether tight sets and dives may look for a packing. Without them, the exact search must find it.
    heuristics: bool = True
    #: The work of the last turn that a solve of shorter cycles and chains gets.
    shorter_turn: float = 2e8
    #: The work of annealing teams before a refusal, and the least before a listing of many.
    some_work: float = 3e8
    #: The work of a leg of the search for teams, in the first round and at most.
    first_leg: int = 10_000_000
    longest_leg: int = 320_000_000
