"""Choices among candidates that compete: bids, labels, tracks, segments and exchanges."""

import math
from collections.abc import Iterable
from itertools import chain, combinations, pairwise, product
from random import Random

from benchmarks.shapes.drawing import PACKING, Draft, shape
from benchmarks.shapes.planning import nearest, scatter


def _by_conflicts(count: int, conflicts: Iterable[tuple[int, int]]) -> list[list[object]]:
    """Candidates that hold one member for themselves, and one for each other that they conflict with."""
    sets: list[list[object]] = [[i] for i in range(count)]
    for i, j in conflicts:
        sets[i].append((i, j))
        sets[j].append((i, j))
    return sets


@shape(PACKING)
def map_labels(r: Random) -> Draft:
    """A place has four positions for its label, which holds the cells under it."""
    places, sets, weights = r.randint(200, 700), [], []
    side = int(math.sqrt(places * r.uniform(10, 25)))
    for place in range(places):
        y, x, width, rank = r.randrange(side), r.randrange(side), r.randint(3, 7), r.choice([1, 1, 2, 5])
        for k, (top, left) in enumerate(product((y, y - 2), (x, x - width))):
            sets.append([place, *product(range(top, top + 2), range(left, left + width))])
            weights.append(rank * (10 - k))
    return Draft(sets, weights)


@shape(PACKING)
def wind_turbines(r: Random) -> Draft:
    """Sites that are too close conflict in pairs."""
    sites = scatter(r.randint(200, 700), r)
    reach = math.sqrt(r.uniform(5, 14) / math.pi / len(sites))
    close = [(i, j) for i, j in combinations(range(len(sites)), 2) if math.dist(sites[i], sites[j]) < reach]
    return Draft(_by_conflicts(len(sites), close), [2 + x + r.random() for x, _ in sites])


@shape(PACKING)
def independent_people(r: Random) -> Draft:
    """No two who know each other, in a network that grows by preferential attachment."""
    count, links, ends = r.randint(300, 2500), r.randint(2, 4), [0]
    known = []
    for person in range(1, count):
        for other in sorted({r.choice(ends) for _ in range(links)}):
            known.append((other, person))
            ends.append(other)
        ends += [person] * links
    return Draft(_by_conflicts(count, known))


@shape(PACKING)
def bundle_bids(r: Random) -> Draft:
    """Each bidder wins at most one bundle."""
    worth, sets, weights = [r.uniform(1, 5) for _ in range(r.randint(40, 120))], [], []
    for bidder in range(r.randint(40, 120)):
        wanted = r.sample(range(len(worth)), 8)
        for _ in range(r.randint(1, 8)):
            bundle = r.sample(wanted, r.randint(1, 5))
            sets.append([("bidder", bidder), *bundle])
            weights.append(sum(worth[item] for item in bundle) * r.uniform(0.8, 1.3))
    return Draft(sets, weights)


@shape(PACKING)
def spectrum_bids(r: Random) -> Draft:
    """Bids on licences that lie side by side."""
    licences, sets = scatter(r.randint(80, 250), r), []
    near = nearest(licences, 5)
    for _ in range(len(licences) * r.randint(3, 8)):
        bundle = [r.randrange(len(licences))]
        for _ in range(r.randint(0, 6)):
            bundle.append(r.choice(near[r.choice(bundle)]))
        sets.append(sorted(set(bundle)))
    return Draft(sets, [len(bundle) ** 1.1 * r.uniform(0.7, 1.3) for bundle in sets])


@shape(PACKING)
def radar_tracks(r: Random) -> Draft:
    """A track takes a detection from most scans, now and then that of a target nearby."""
    targets, scans, sets, weights = scatter(r.randint(30, 120), r), r.randint(3, 6), [], []
    for target, near in enumerate(nearest(targets, 3)):
        for _ in range(r.randint(5, 16)):
            seen = [s for s in range(scans) if s == 0 or r.random() < 0.85]
            sets.append([(s, target if r.random() < 0.5 else r.choice(near)) for s in seen])
            weights.append(sum(r.uniform(0.5, 1) + 0.3 * (other == target) for _, other in sets[-1]))
    return Draft(sets, weights)


@shape(PACKING)
def cell_segments(r: Random) -> Draft:
    """Candidate outlines in an image, each a patch of small regions."""
    side, sets = r.randint(25, 55), []
    for _ in range(int(side * side * r.uniform(0.5, 1.5))):
        y, x, radius = r.uniform(0, side), r.uniform(0, side), r.uniform(0.8, 2.2)
        box = product(range(int(y) - 2, int(y) + 4), range(int(x) - 2, int(x) + 4))
        sets.append([cell for cell in box if math.dist(cell, (y, x)) <= radius])
    return Draft(sets, [len(patch) * r.random() for patch in sets])


@shape("any any p at-most cover partial-cover")
def text_segments(r: Random) -> Draft:
    """Spans of a text, of which some also claim a label that is used once."""
    length, labelled = r.randint(500, 3000), r.choice([0, 0.1])
    sets: list[list[int]] = [[at] for at in range(length)]
    for _ in range(length * r.randint(1, 4)):
        start = r.randrange(length - 8)
        sets.append([*range(start, start + r.randint(2, 8)), *[-r.randint(1, 50)] * (r.random() < labelled)])
    return Draft(sets, [len(span) * r.uniform(0.5, 1.5) for span in sets], range(length))


@shape(PACKING)
def kidney_exchange(r: Random) -> Draft:
    """Cycles of two or three pairs. Some patients are easy to match, and most are not."""
    pairs = r.randint(100, 300)
    ease = [r.choice([3, 6, 30]) / pairs for _ in range(pairs)]
    gives = [[j for j in range(pairs) if j != i and r.random() < ease[j]] for i in range(pairs)]
    paths = [(i, j) for i in range(pairs) for j in gives[i] if j > i]
    longer = [(i, j, k) for i, j in paths for k in gives[j] if k > i]
    cycles = [cycle for cycle in (*paths, *longer) if cycle[0] in gives[cycle[-1]]]
    noise = r.choice([0, 0.3])
    return Draft(cycles, [len(cycle) * (1 + noise * r.random()) for cycle in cycles])


@shape("any any cover most-sets p")
def roommates(r: Random) -> Draft:
    people = scatter(2 * r.randint(150, 500), r)
    pairs = sorted({(min(i, j), max(i, j)) for i, near in enumerate(nearest(people, 7)) for j in near})
    return Draft(pairs, [math.dist(people[i], people[j]) for i, j in pairs])


@shape(PACKING)
def project_teams(r: Random) -> Draft:
    people, sets = r.randint(40, 120), []
    for project in range(people // 3):
        keen = r.sample(range(people), 10)
        sets += [[("project", project), *r.sample(keen, r.randint(2, 4))] for _ in range(r.randint(8, 30))]
    return Draft(sets, [len(team) * r.uniform(0.5, 1.5) for team in sets])


@shape(PACKING)
def light_paths(r: Random) -> Draft:
    """A demand takes one wavelength on every link of one of its routes through a grid."""
    side, colours, sets, weights = r.randint(4, 7), r.randint(2, 6), [], []
    for demand in range(side * side * colours // 2):
        y, x, down, right = r.randrange(side), r.randrange(side), r.randint(1, 3), r.randint(0, 3)
        worth = r.randint(1, 10)
        for _ in range(2):
            path = [(y, x)]
            for dy, dx in r.sample([(1, 0)] * down + [(0, 1)] * right, down + right):
                path.append(((path[-1][0] + dy) % side, (path[-1][1] + dx) % side))
            sets += [[demand, *((link, colour) for link in pairwise(path))] for colour in range(colours)]
            weights += [worth] * colours
    return Draft(sets, weights)


@shape(PACKING)
def ledger_matches(r: Random) -> Draft:
    """Payments that settle invoices. Most have few candidates, and the same one is often listed twice."""
    invoices, sets = r.randint(1500, 6000), []
    for payment in range(invoices * 2 // 3):
        at, spread = payment * 3 // 2, r.choice([3, 3, 10])
        for _ in range(r.randint(1, 4)):
            sets.append([("payment", payment), *(at + r.randrange(spread) for _ in range(r.randint(1, 3)))])
    return Draft(sets)


@shape(PACKING)
def cell_lineages(r: Random) -> Draft:
    """From frame to frame a cell moves or divides."""
    cells, sets = scatter(r.randint(80, 300), r), []
    near = nearest(cells, 3)
    for frame, (cell, others) in product(range(r.randint(3, 10)), enumerate(near)):
        for after in (
            after for k in (1, 2) for after in combinations([cell, *others], k) if r.random() < 0.6
        ):
            sets.append([("from", frame, cell), *(("to", frame, other) for other in after)])
    return Draft(sets, [r.uniform(0.3, 1) * len(one) ** 0.5 for one in sets])


@shape(PACKING)
def forest_stands(r: Random) -> Draft:
    """A stand is felled once, and not in the same year as a neighbour."""
    stands, years = scatter(r.randint(80, 400), r), r.randint(2, 4)
    borders = {
        (min(i, j), max(i, j)) for i, near in enumerate(nearest(stands, r.randint(3, 5))) for j in near
    }
    pairs = [(i * years + year, j * years + year) for i, j in sorted(borders) for year in range(years)]
    sets = [[*one, ("stand", k // years)] for k, one in enumerate(_by_conflicts(len(stands) * years, pairs))]
    return Draft(sets, [(1 + 3 * stands[k // years][0]) * r.uniform(0.9, 1.1) for k in range(len(sets))])


@shape(PACKING)
def social_triangles(r: Random) -> Draft:
    """Triples of mutual friends, in overlapping circles."""
    people, triples = r.randint(300, 1500), set()
    for _ in range(int(people * r.uniform(0.2, 0.4))):
        at = r.randrange(people)
        circle = {(at + int(r.expovariate(0.05))) % people for _ in range(r.randint(3, 7))}
        triples.update(combinations(sorted(circle), 3))
    return Draft(sorted(triples))


@shape("any any at-most partial-cover cover")
def merged_clusters(r: Random) -> Draft:
    """The groups of several hierarchies over the same items."""
    items, sets = r.randint(300, 2000), []
    for _ in range(r.randint(2, 4)):
        groups = [[item] for item in sorted(range(items), key=lambda item: item + r.gauss(0, 2))]
        sets += groups
        for _ in range(4):
            cuts = [0, *(k for k in range(1, len(groups)) if r.random() < 0.55), len(groups)]
            sets += (groups := [list(chain(*groups[a:b])) for a, b in pairwise(cuts)])
    return Draft(sets, [len(group) * r.uniform(0.7, 1.3) for group in sets])


@shape(PACKING)
def coupons(r: Random) -> Draft:
    """Offers on a large basket, each for a few articles. Some articles are in very many."""
    articles = range(r.randint(200, 1500))
    fame = [1 / (5 + article) for article in articles]
    sets = [
        set(r.choices(articles, fame, k=r.randint(1, 4))) for _ in range(len(articles) * r.randint(2, 10))
    ]
    return Draft(sets, [len(offer) * r.uniform(0.5, 2) for offer in sets])


@shape("any any most-sets p")
def error_correcting_code(r: Random) -> Draft:
    """Words of one weight, of which no two may share a pair of places, or a triple."""
    length, weight, shared = r.choice([(10, 3, 2), (11, 3, 2), (12, 4, 2), (13, 4, 2), (8, 4, 3), (9, 4, 3)])
    kept = r.choice([0.4, 0.7, 1])
    return Draft(
        [list(combinations(w, shared)) for w in combinations(range(length), weight) if r.random() < kept]
    )
