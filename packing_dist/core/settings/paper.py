"""Settings of the paper's algorithms, the reducers and the sieve."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class PaperSettings:
    #: The sieve starts with this many of the heaviest sets, and triples the count with each block.
    sieve_first_block: int = 512
    #: One task sieves this many sets. Chunks depend on the input alone, so every scheduler keeps the same.
    sieve_chunk_sets: int = 1 << 19

    #: The steps that one search of the greedy reducer may take, in its first pass and in each later one.
    greedy_efforts: tuple[int, ...] = (1 << 16, 1 << 20)
    #: Up to this size bound, the rank reducer is quicker than a later pass.
    greedy_quick_rank: int = 5000
    #: The nodes that its search tree has room for at first, and at most.
    greedy_nodes: tuple[int, int] = (1 << 10, 1 << 22)
    #: The rows that the rank reducer's basis has room for at first.
    rank_first_rows: int = 1 << 10
    #: Its field is the smallest that numbers the elements, but no smaller than this.
    rank_least_prime: int = 0
    #: The separating reducer goes through this many words between two looks at the limits.
    separating_words_per_call: int = 1 << 24

    #: The kernel's reducer gets a task for each this many sets, which take some milliseconds.
    kernel_sets_per_task: int = 64
    #: WDM-Alg and WSP-Alg add the sets of one pivot in batches that make about this many entries.
    table_batch_entries: int = 1 << 16
    #: A task of those tables costs the scheduler as much as this many pairs of a set and an entry.
    table_task_cost: int = 150
    #: A task of DM-Alg costs the scheduler as much as offering this many entries to a cell.
    dm_task_cost: int = 200
    #: Of the pairs that WDM-Alg would have, about this share is offered to a cell of DM-Alg.
    dm_offered_share: float = 0.1
    #: DM-Alg holds a subset P as a row of words with this many bits each.
    dm_word_bits: int = 56
