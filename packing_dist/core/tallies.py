"""Passes over all members of a large family. NumPy is several times slower, as it widens each index."""

from packing_dist.core.arrays import I64, Bools, ConstI32, ConstI64, u64
from packing_dist.core.compiled import compiled


@compiled
def mark_members(members: ConstI32, used: Bools) -> None:
    for element in members:
        used[u64(element)] = True


@compiled
def count_marked(offsets: ConstI64, members: ConstI32, marked: Bools, counts: I64) -> None:
    for i in range(len(counts)):
        count = 0
        for entry in range(u64(offsets[i]), u64(offsets[i + 1])):
            count += marked[u64(members[entry])]
        counts[i] = count
