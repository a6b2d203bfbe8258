"""Rosters, timetables, routes and other plans."""

import math
from itertools import combinations, pairwise, product
from random import Random

from benchmarks.shapes.drawing import COSTS, PACKING, Draft, shape

Point = tuple[float, float]


def scatter(count: int, r: Random) -> list[Point]:
    return [(r.random(), r.random()) for _ in range(count)]


def nearest(points: list[Point], count: int) -> list[list[int]]:
    """For each point, the others that lie closest."""
    everyone = range(len(points))
    return [sorted(everyone, key=lambda j: math.dist(at, points[j]))[1 : count + 1] for at in points]


def _length(path: list[Point]) -> float:
    return sum(math.dist(a, b) for a, b in pairwise(path))


@shape(COSTS)
def delivery_routes(r: Random) -> Draft:
    stops = scatter(r.randint(30, 70), r)
    near, longest, routes = nearest(stops, 8), r.randint(3, 7), [[i] for i in range(len(stops))]
    for _ in range(r.randint(800, 4000)):
        route = [r.randrange(len(stops))]
        for _ in range(r.randint(1, longest - 1)):
            route.append(r.choice(near[route[-1]]))
        routes.append(list(dict.fromkeys(route)))
    return Draft(routes, [_length([(0.5, 0.5), *(stops[i] for i in one), (0.5, 0.5)]) for one in routes])


@shape(COSTS)
def shared_rides(r: Random) -> Draft:
    """Each traveller rides alone or with up to two others."""
    homes = scatter(r.randint(100, 400), r)
    alone, share = [r.uniform(1, 2) for _ in homes], r.uniform(0.15, 0.5)
    rides = [[i] for i in range(len(homes))]
    for i, near in enumerate(nearest(homes, r.randint(4, 6))):
        rides += [[i, *others] for k in (1, 2) for others in combinations(near, k) if r.random() < share]
    return Draft(rides, [max(alone[i] for i in one) + 8 * _length([homes[i] for i in one]) for one in rides])


@shape("any any most-sets at-most partial-cover")
def ride_hailing(r: Random) -> Draft:
    """A vehicle takes up to three requests near it."""
    requests, sets, weights = scatter(r.randint(100, 400), r), [], []
    near = nearest(requests, 10)
    for vehicle in range(len(requests) // r.randint(2, 4)):
        at = r.randrange(len(requests))
        for _ in range(r.randint(5, 40)):
            trip = r.sample(near[at], r.randint(1, 3))
            sets.append([("vehicle", vehicle), *trip])
            weights.append(len(trip) - _length([requests[i] for i in (at, *trip)]))
    return Draft(sets, weights)


@shape(COSTS)
def crew_pairings(r: Random) -> Draft:
    flights, wait = r.randint(50, 140), r.randint(4, 12)
    sets, costs = [[f] for f in range(flights)], [12.0] * flights
    for _ in range(r.randint(5, 14) * flights):
        legs = [r.randrange(flights)]
        for _ in range(r.randint(1, 5)):
            legs.append(legs[-1] + r.randint(1, wait))
        legs = [leg for leg in legs if leg < flights]
        sets.append(legs)
        costs.append(3 + (legs[-1] - legs[0]) / wait + r.random())
    return Draft(sets, costs)


@shape("cover")
def nurse_roster(r: Random) -> Draft:
    """Each nurse gets one line of shifts, and each shift one nurse or an agency's."""
    nurses, days = r.randint(8, 16), r.choice([5, 7])
    posts = nurses * 2 // 3
    sets: list[list[object]] = [[shift] for shift in product(range(days), range(posts))]
    costs = [6.0] * len(sets)
    for nurse in range(nurses):
        trained = r.sample(range(posts), 3)
        for count in [0, *(r.randint(3, 5) for _ in range(r.randint(15, 40)))]:
            sets.append([nurse, *((day, r.choice(trained)) for day in r.sample(range(days), count))])
            costs.append(r.uniform(1, 8))
    return Draft(sets, costs)


@shape(COSTS)
def bus_duties(r: Random) -> Draft:
    """A duty is one or two spells of work, each on one bus."""
    buses, pieces = r.randint(6, 14), r.randint(10, 16)
    spells = [(b, s, s + k) for b in range(buses) for k in (1, 2, 3, 4) for s in range(pieces - k + 1)]
    share = r.uniform(0.03, 0.12)
    duties = [[spell] for spell in spells]
    duties += [[a, b] for a, b in product(spells, repeat=2) if 1 <= b[1] - a[2] <= 2 and r.random() < share]
    sets = [[(bus, t) for bus, start, end in duty for t in range(start, end)] for duty in duties]
    return Draft(sets, [6 + duty[-1][2] - duty[0][1] + r.random() for duty in duties])


@shape("cover cover any most-sets")
def school_timetable(r: Random) -> Draft:
    """A lesson takes its class, its teacher and a room for one period."""
    classes, periods, sets = r.randint(4, 9), r.randint(10, 18), []
    lessons = range(int(classes * periods * r.uniform(0.6, 0.9)))
    for lesson in lessons:
        teacher, rooms = r.randrange(classes * 3 // 2), r.sample(range(classes), 2)
        for t, room in product(r.sample(range(periods), periods // 2), rooms):
            sets.append([lesson, ("class", lesson % classes, t), ("teacher", teacher, t), ("room", room, t)])
    return Draft(sets, primary=lessons)


@shape("cover cover any most-sets at-most")
def meetings(r: Random) -> Draft:
    people, slots, sets = r.randint(30, 80), r.randint(16, 40), []
    wanted = range(int(people * slots * r.uniform(0.05, 0.1)))
    for meeting in wanted:
        invited, length = r.sample(range(people), r.randint(2, 4)), r.randint(1, 2)
        for start in r.sample(range(slots - 1), r.randint(3, 10)):
            sets.append([meeting, *product(invited, range(start, start + length))])
    return Draft(sets, primary=wanted)


@shape("cover")
def machine_schedule(r: Random) -> Draft:
    """A set is a job with its machine and its start. It costs the job's weighted delay."""
    jobs, machines, sets, costs = r.randint(15, 35), r.randint(1, 3), [], []
    horizon = 5 * jobs // machines
    for job in range(jobs):
        release, urgency = r.randrange(horizon // 2), r.randint(1, 9)
        for machine in range(machines):
            length = r.randint(1, 7)
            for start in range(release, horizon - length):
                sets.append([job, *((machine, t) for t in range(start, start + length))])
                costs.append(urgency * (start + length - release))
    return Draft(sets, costs, range(jobs))


@shape(PACKING)
def hotel_bookings(r: Random) -> Draft:
    rooms, nights, sets, weights = r.randint(8, 25), r.randint(30, 90), [], []
    for guest in range(int(rooms * nights * r.uniform(0.25, 0.5))):
        first, stay, rate = r.randrange(nights), r.randint(1, 8), r.uniform(1, 2)
        for room in r.sample(range(rooms), r.randint(1, 4)):
            sets.append([guest, *((room, night) for night in range(first, first + stay))])
            weights.append(stay * rate)
    return Draft(sets, weights)


@shape(PACKING)
def train_paths(r: Random) -> Draft:
    """A train holds one block of the line after the other, and may leave a little late."""
    blocks, minutes, sets, weights = r.randint(6, 14), r.randint(150, 500), [], []
    for train in range(minutes // r.randint(2, 4)):
        first, pace, wish = r.randrange(blocks - 2), r.randint(1, 3), r.randrange(minutes)
        run, worth = range(r.randint(3, blocks - first)), r.uniform(10, 20)
        for delay in range(r.randint(3, 8)):
            sets.append(
                [train, *((first + k, wish + delay + pace * k + t) for k in run for t in range(pace))]
            )
            weights.append(worth - delay)
    return Draft(sets, weights)


@shape("cover cover any")
def league_fixtures(r: Random) -> Draft:
    teams, allowed = r.choice([8, 10, 12]), r.uniform(0.6, 1)
    games = [(g, day) for g in combinations(range(teams), 2) for day in range(teams - 1)]
    return Draft([[(a, b), (a, "on", d), (b, "on", d)] for (a, b), d in games if r.random() < allowed])


@shape("cover cover cover-p any")
def seating(r: Random) -> Draft:
    """Every table that a few guests could share."""
    guests, seats = r.randint(14, 22), 4
    friction = {pair: r.random() for pair in combinations(range(guests), 2)}
    tables = [table for k in range(r.randint(2, 3), seats + 1) for table in combinations(range(guests), k)]
    return Draft(tables, [3 + sum(friction[pair] for pair in combinations(table, 2)) for table in tables])


@shape(COSTS)
def districts(r: Random) -> Draft:
    """Connected groups of wards, which cost their distance from the ideal population."""
    side, size = r.randint(6, 9), r.randint(4, 6)
    people = {ward: r.uniform(0.5, 1.5) for ward in product(range(side), repeat=2)}
    groups = [[ward] for ward in people]
    for _ in range(r.randint(800, 3000)):
        group = [r.choice(list(people))]
        for _ in range(2 * size):
            (y, x), (dy, dx) = r.choice(group), r.choice([(0, 1), (1, 0), (0, -1), (-1, 0)])
            group += [ward for ward in [(y + dy, x + dx)] if ward in people and ward not in group]
        groups.append(group)
    return Draft(groups, [0.2 + abs(sum(people[ward] for ward in group) - size) for group in groups])


@shape("cover cover any most-sets p")
def three_way_assignment(r: Random) -> Draft:
    """Workers, jobs and machines."""
    n = r.randint(12, 28)
    kept = r.uniform(600, 2500) / n**3
    sets = [list(enumerate(triple)) for triple in product(range(n), repeat=3) if r.random() < kept]
    return Draft(sets, [r.random() for _ in sets])


@shape("cover")
def bin_packing(r: Random) -> Draft:
    """Every load that nearly fills a bin, and each item alone."""
    sizes = [r.randint(20, 55) for _ in range(r.randint(30, 60))]
    loads = (load for k in (2, 3) for load in combinations(range(len(sizes)), k))
    full = [load for load in loads if 93 <= sum(sizes[item] for item in load) <= 100]
    sets = [*full, *((item,) for item in range(len(sizes)))]
    return Draft(sets, [1] * len(sets))


@shape("cover cover any")
def gate_assignment(r: Random) -> Draft:
    gates, sets, costs = r.randint(10, 25), [], []
    flights = range(int(gates * r.uniform(4, 7)))
    for flight in flights:
        arrival, stay, load = r.randrange(100), r.randint(4, 10), r.uniform(1, 4)
        for gate in r.sample(range(gates), gates // 2):
            blocked = [gate, gate + 1] if load > 3.5 else [gate]
            sets.append([flight, *product(blocked, range(arrival, arrival + stay))])
            costs.append(load * (3 + gate))
    return Draft(sets, costs, flights)


@shape("cover cover most-sets any")
def exam_colouring(r: Random) -> Draft:
    """Exams that share a student need different periods, and there may be too few."""
    exams, periods = r.randint(30, 90), r.randint(4, 7)
    students = [r.sample(range(exams), r.randint(2, 4)) for _ in range(int(exams * r.uniform(0.6, 1.5)))]
    takers = [[s for s, taken in enumerate(students) if exam in taken] for exam in range(exams)]
    sets = [[exam, *product(takers[exam], [t])] for exam in range(exams) for t in range(periods)]
    return Draft(sets, primary=range(exams))


@shape("cover cover any most-sets")
def operating_rooms(r: Random) -> Draft:
    """The rooms are alike, and the week is nearly full or overfull."""
    rooms, hours, sets, weights = r.randint(3, 8), r.randint(6, 10), [], []
    operations = range(int(rooms * hours / 3 * r.uniform(0.85, 1.1)))
    for operation in operations:
        length, surgeon, worth = r.randint(2, 4), ("surgeon", r.randrange(2 * rooms)), r.uniform(1, 3)
        for room, start in product(range(rooms), range(hours - length + 1)):
            sets.append([operation, *product((room, surgeon), range(start, start + length))])
            weights.append(worth * length)
    return Draft(sets, weights, operations)


@shape(PACKING)
def satellite_passes(r: Random) -> Draft:
    """A request takes an antenna and its satellite for a while. There are many, and few compete."""
    minutes, sets, weights = r.randint(1000, 5000), [], []
    for request in range(int(minutes * r.uniform(0.5, 1.2))):
        satellite, worth = ("satellite", r.randrange(12)), r.randint(1, 10)
        for _ in range(r.randint(1, 3)):
            start = r.randrange(minutes)
            sets.append(
                [request, *product((satellite, r.randrange(4)), range(start, start + r.randint(2, 6)))]
            )
            weights.append(worth)
    return Draft(sets, weights)


@shape("cover cover any most-sets at-most")
def student_projects(r: Random) -> Draft:
    """A student takes one seat of a project, and one of its supervisor's."""
    students, sets, ranks = range(r.randint(100, 500)), [], []
    projects = int(len(students) * r.uniform(0.55, 0.8))
    for student in students:
        for rank, project in enumerate(r.sample(range(projects), 4)):
            for seat, hour in product(range(2), range(3)):
                sets.append([student, ("seat", project, seat), ("supervisor", project // 2, hour)])
                ranks.append(1 + rank)
    return Draft(sets, ranks, students)


@shape(COSTS)
def vehicle_blocks(r: Random) -> Draft:
    """A vehicle's day is a run of trips, long or short, from one of a few depots' bays."""
    trips, bays = r.randint(100, 400), r.randint(20, 60)
    sets: list[list[object]] = [[trip] for trip in range(trips)]
    for _ in range(trips * r.randint(5, 20)):
        first, stride = r.randrange(trips), r.choice([1, 1, 2])
        sets.append([("bay", r.randrange(bays)), *range(first, min(trips, first + r.randint(2, 25)), stride)])
    return Draft(sets, [4 + len(block) * r.uniform(0.8, 1.2) for block in sets], range(trips))


@shape("any any most-sets p partial-cover")
def cinema_seats(r: Random) -> Draft:
    """Parties sit side by side, with a free seat beside them and none straight in front."""
    rows, width, sets, weights = r.randint(5, 12), r.randint(8, 18), [], []
    for row, size in product(range(rows), range(1, r.randint(3, 6))):
        for first in (first for first in range(width - size + 1) if r.random() < 0.85):
            sets.append([*product([row], range(first, first + size + 1))])
            sets[-1] += [
                ("between", gap, seat) for gap in (row, row + 1) for seat in range(first, first + size)
            ]
            weights.append(size)
    return Draft(sets, weights)
