"""How a claimed packing breaks capacities, demands, totals and intervals."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from decimal import Decimal

from packing_dist.api.claims import Claim
from packing_dist.api.evidence import Finding
from packing_dist.core.instance import Instance
from packing_dist.core.rules import Spans, Total, range_text
from packing_dist.core.scale import EXACT


def rule_faults(sets: list[Claim], findings: list[Finding], instance: Instance) -> Iterator[str]:
    if (rules := instance.rules) is None:
        return
    uses = Counter(element for finding in findings for element in finding.elements)
    for element in sorted({*uses, *rules.least.nonzero()[0].tolist()}):
        count, least, most = uses[element], rules.least[element], rules.most[element]
        if not least <= count <= most:
            rule = f"capacity is {most:,}" if count > most else f"demand is {least:,}"
            yield f"The member {instance.named(element)} is in {count:,} of the chosen sets, but its {rule}."
    rows = [each["row"] for each, found in zip(sets, findings, strict=True) if found.elements]
    positions = {row: int(instance.family.rows.searchsorted(row)) for row in rows if row is not None}
    for total in rules.totals:
        yield from _total_faults(total, sum(int(total.cells[at]) for at in positions.values()))
    if rules.spans is not None:
        yield from _span_faults(rules.spans, positions)


def _total_faults(total: Total, found: int) -> Iterator[str]:
    if (total.low is not None and found < total.low) or (total.high is not None and found > total.high):
        value, low, high = (
            None if each is None else Decimal(int(each)).scaleb(-total.decimals, EXACT)
            for each in (found, total.low, total.high)
        )
        yield f"The total of {total.column!r} is {value:f}, which is not in {range_text(low, high)}."


def _span_faults(spans: Spans, positions: dict[int, int]) -> Iterator[str]:
    running: dict[int, list[int]] = defaultdict(list)
    for row, at in sorted(positions.items(), key=lambda pair: spans.starts[pair[1]]):
        start, place = spans.starts[at], int(spans.places[at])
        if start < spans.ends[at]:
            running[place] = [*(each for each in running[place] if spans.ends[positions[each]] > start), row]
            if len(running[place]) > spans.most[place]:
                rows, most = sorted(running[place]), spans.most[place]
                yield f"The intervals of rows {rows} overlap, and at most {most:,} may."
