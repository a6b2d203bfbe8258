"""The sieve: a representative family in near-linear time, by sunflowers.

Going heaviest first, a set X is dropped when some core C inside it already has r + K kept sets that contain
C and are otherwise pairwise disjoint. The other p - 1 sets of a packing with X hold at most r elements and
none of C, so they miss at least K of those sets, and each of them can replace X at no loss. X is also dropped
when K kept sets equal a core inside it, which covers repeated sets. K is 1 unless the K best are wanted.

Any choice of cores is sound. Large sets use small cores only, and a full table takes no new ones.
"""

from typing import NamedTuple

import numpy as np

from packing_dist.core.arrays import I64, Bools, I64Matrix, Sets
from packing_dist.core.compiled import compiled, inner
from packing_dist.core.control import Control
from packing_dist.core.family import Family
from packing_dist.core.question import SoundFor

#: The caller keeps required and forbidden rows apart. A cover may need a light set for its members.
SIEVE = SoundFor("p at_most minimize top kind require forbid most_sets gap")

_ENTRIES_PER_CALL = 1 << 16
_FEWEST_SLOTS, _MOST_SLOTS = 1 << 13, 1 << 22
_SAMPLE = 2048
_ALL_CORES_UP_TO = 4
_PAIR_CORES_UP_TO = 6
_SINGLE_CORES_UP_TO = 32


def sieve(
    family: Family, p: int, control: Control, *, top: int = 1, q: int | None = None, thorough: bool = True
) -> Family:
    """A subfamily that holds packings as heavy as the `top` best ones, for every count up to `p`.

    That stays true when the family is a piece of a larger input, if `q` is the largest set size of the whole.
    To keep a set costs far more than to price it. So unless `thorough`, the sieve gives up once it has kept
    a thirtieth of the family, or more of one that outgrows the caches. The sets that it has not seen stay.
    """
    if not len(family) or p < 1:
        return family
    q = family.q if q is None else q
    sizes = np.arange(_ALL_CORES_UP_TO + 1)
    # In a matching, the other sets can meet a petal only in the coordinates that the core leaves free.
    reach = np.clip(family.coordinates - sizes, 0, q) if family.coordinates else np.full_like(sizes, q)
    top = min(top, 1 << 31)
    petals = reach * (min(p, 1 << 31) - 1) + top
    table, missing = np.zeros((_FEWEST_SLOTS, 2), np.int64), np.empty(2 * _FEWEST_SLOTS, np.int64)
    missing[:2] = petals[0], top
    cores = _Cores(table, missing, np.array([1, 0]), np.zeros(family.n, np.bool_), petals, top)
    sets, rest, size = Sets.of(family), np.arange(len(family)), control.settings.paper.sieve_first_block
    kept: list[I64] = []
    patience = max(len(family) // 30, len(family) // 4 - 40_000)
    while len(rest):
        block, lightest = _heaviest(family.weights if not kept else family.weights[rest], size)
        taken, cores = _offer(sets, rest[block], cores, control)
        kept.append(taken)
        if cores.missing[0] <= 0:
            break
        rest = rest[: pass_on(sets, rest, *lightest, cores.full)]
        size *= 3
        if not thorough and sum(map(len, kept)) + size > patience:
            keep = np.zeros(len(family), np.bool_)
            keep[rest] = keep[np.concatenate(kept)] = True
            return family.where(keep) if 4 * len(rest) < 3 * len(family) else family
    return family.take(np.sort(np.concatenate(kept)))


def _heaviest(weights: I64, size: int) -> tuple[I64, tuple[int, int]]:
    """About `size` positions, heaviest first (ties by position), and the last one's weight and position."""
    stride = max(1, len(weights) // _SAMPLE)
    sample = np.sort(weights[::stride])
    threshold = sample[max(0, len(sample) - 1 - size // stride)]
    block = np.flatnonzero(weights >= threshold)
    if len(block) > 2 * size:
        tied = weights[block] == threshold
        block = block[~tied | (np.cumsum(tied) <= size)]
    block = block[np.argsort(-weights[block], kind="stable")]
    return block, (int(weights[block[-1]]), int(block[-1]))


class _Cores(NamedTuple):
    """A trie of cores in a hash table. Core 0 is the empty one.

    The slot of (core, element) holds twice the number of the core that adds the element, plus one if a petal
    of the core uses the element.
    """

    table: I64Matrix
    missing: I64  # For core c, entry 2c is how many petals it lacks and 2c + 1 how many copies of itself.
    counts: I64  # Cores made, and slots in use.
    full: Bools  # By element: whether it is a core that lacks no petal.
    petals: I64  # By the size of a core: how many petals it needs,
    top: int  # or how many copies.


def _offer(sets: Sets, block: I64, cores: _Cores, control: Control) -> tuple[I64, _Cores]:
    """Offer sets in order. Returns those that are kept, and the cores, whose table may have grown."""
    keep, done = np.zeros(len(block), np.bool_), 0
    while done < len(block) and cores.missing[0] > 0:
        control.check()
        if 4 * cores.counts[1] > len(cores.table) and len(cores.table) < _MOST_SLOTS:
            larger = np.zeros((min(4 * len(cores.table), _MOST_SLOTS), 2), np.int64)
            _rehash(cores.table, larger)
            cores = cores._replace(table=larger, missing=np.resize(cores.missing, 2 * len(larger)))
        done += _absorb(sets, block[done:], keep[done:], cores)
    return block[keep], cores


@inner
def _slot(table: I64Matrix, key: int) -> int:
    mask = len(table) - 1
    slot = ((key * 0x2545F4914F6CDD1D) >> 40) & mask
    while table[slot, 0] != key and table[slot, 0] != 0:
        slot = (slot + 1) & mask
    return slot


@compiled
def _rehash(table: I64Matrix, larger: I64Matrix) -> None:
    for old in range(len(table)):
        if table[old, 0]:
            slot = _slot(larger, table[old, 0])
            larger[slot, 0], larger[slot, 1] = table[old, 0], table[old, 1]


@compiled
def _absorb(sets: Sets, block: I64, keep: Bools, cores: _Cores) -> int:
    """Decide on the first sets of `block`, and return how many."""
    table, missing, counts, full, petals, top = cores
    offsets, members, most, entries = sets.offsets, sets.members, _SINGLE_CORES_UP_TO, 0
    elements, slots = np.empty(most, np.int64), np.zeros(most, np.int64)
    # The cores inside one set, each made from an earlier one by adding a later element.
    found, chosen = np.zeros(most + 1, np.int64), np.zeros(most + 1, np.int64)
    sizes, last = np.zeros(most + 1, np.int64), np.zeros(most + 1, np.int64)
    for at in range(len(block)):
        room = 2 * counts[1] < len(table)
        if missing[0] <= 0 or entries > _ENTRIES_PER_CALL or (not room and len(table) < _MOST_SLOTS):
            return at
        start, size = offsets[block[at]], offsets[block[at] + 1] - offsets[block[at]]
        entries += size
        keep[at] = True
        for i in range(size):
            keep[at] &= not full[members[start + i]]
        if size > most or not keep[at]:
            continue
        for i in range(size):
            j = i
            while j and elements[j - 1] > members[start + i]:
                elements[j] = elements[j - 1]
                j -= 1
            elements[j] = members[start + i]
        largest = size if size <= _ALL_CORES_UP_TO else 2 if size <= _PAIR_CORES_UP_TO else 1

        count, c = 1, 0
        while c < count and keep[at]:
            for i in range(last[c], size if sizes[c] < largest else 0):
                key = (found[c] + 1) << 32 | elements[i]
                slot = _slot(table, key)
                core = table[slot, 1] >> 1
                if core == 0:
                    if not room:
                        continue
                    core = counts[0]
                    counts[0] += 1
                    counts[1] += table[slot, 0] == 0
                    table[slot, 0] = key
                    table[slot, 1] += 2 * core
                    missing[2 * core], missing[2 * core + 1] = petals[sizes[c] + 1], top
                elif missing[2 * core] <= 0:
                    keep[at] = False
                    break
                found[count], chosen[count] = core, chosen[c] | 1 << i
                sizes[count], last[count] = sizes[c] + 1, i + 1
                count += 1
            c += 1

        for c in range(count if keep[at] else 0):
            core = found[c]
            if sizes[c] == size:
                missing[2 * core + 1] -= 1
                if missing[2 * core + 1] == 0:
                    missing[2 * core] = 0
            elif room and missing[2 * core] <= len(full):
                fresh = True
                for i in range(size):
                    if fresh and not chosen[c] >> i & 1:
                        slots[i] = _slot(table, (core + 1) << 32 | elements[i])
                        fresh = not table[slots[i], 1] & 1
                missing[2 * core] -= fresh
                for i in range(size if fresh else 0):
                    if not chosen[c] >> i & 1:
                        key = (core + 1) << 32 | elements[i]
                        slot = slots[i] if table[slots[i], 0] == key else _slot(table, key)
                        counts[1] += table[slot, 0] == 0
                        table[slot, 0] = key
                        table[slot, 1] |= 1
            if sizes[c] == 1 and missing[2 * core] <= 0:
                full[elements[last[c] - 1]] = True
    return len(block)


@compiled
def pass_on(sets: Sets, rest: I64, weight: int, place: int, full: Bools) -> int:
    """Move to the front of `rest` the sets that come after (weight, place) and have no full element."""
    (offsets, members, weights, _), count = sets, 0
    for at in range(len(rest)):
        i = rest[at]
        stays = (weights[i] < weight) | ((weights[i] == weight) & (at > place))
        for entry in range(offsets[i], offsets[i + 1]):
            stays &= not full[members[entry]]
        rest[count] = i
        count += stays
    return count
