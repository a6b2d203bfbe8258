"""Puzzles, tilings and designs."""

from itertools import combinations, product
from random import Random

from benchmarks.shapes.drawing import PACKING, PUZZLE, Draft, shape

Cell = tuple[int, int]


@shape("cover")
def sudoku(r: Random) -> Draft:
    """The clues come from a filled grid. Now and then one of them is wrong."""
    box = r.choice([3, 4, 4, 5])
    n, share = box * box, r.uniform(*{3: (0.2, 0.35), 4: (0.35, 0.5), 5: (0.53, 0.65)}[box])
    digits, sets = r.sample(range(n), n), []
    wrong = (r.randrange(n), r.randrange(n)) if r.random() < 0.2 else None
    for y, x in product(range(n), repeat=2):
        clue = digits[(box * y + y // box + x + ((y, x) == wrong)) % n]
        for d in [clue] if r.random() < share or (y, x) == wrong else range(n):
            sets.append([(y, x), ("row", y, d), ("column", x, d), ("box", y // box, x // box, d)])
    return Draft(sets, [1] * len(sets))


@shape(PUZZLE)
def latin_square(r: Random) -> Draft:
    n = r.randint(12, 22)
    holes, rows, columns = r.uniform(0.35, 0.55), r.sample(range(n), n), r.sample(range(n), n)
    cells = product(range(n), repeat=2)
    filled = {(y, x): range(n) if r.random() < holes else [(rows[y] + columns[x]) % n] for y, x in cells}
    return Draft([[(y, x), ("row", y, d), ("column", x, d)] for (y, x), ds in filled.items() for d in ds])


@shape("cover cover any most-sets")
def queens(r: Random) -> Draft:
    n, blocked = r.randint(14, 36), r.uniform(0, 0.5)
    cells = [cell for cell in product(range(n), repeat=2) if r.random() > blocked]
    sets = [[("row", y), ("column", x), ("up", x + y), ("down", x - y)] for y, x in cells]
    return Draft(sets, primary=list(product(("row", "column"), range(n))))


@shape("cover")
def langford_pairs(r: Random) -> Draft:
    n = r.choice([7, 8, 9, 11, 12, 15, 16, 19, 20])
    return Draft([[-k, at, at + k + 1] for k in range(1, n + 1) for at in range(2 * n - k - 1)])


def _placements(piece: list[Cell], board: set[Cell]) -> list[list[Cell]]:
    turned = set()
    for a, b, swap in product((1, -1), (1, -1), (False, True)):
        cells = sorted((a * x, b * y) if swap else (a * y, b * x) for y, x in piece)
        turned.add(tuple((y - cells[0][0], x - cells[0][1]) for y, x in cells))
    moved = ([(y + dy, x + dx) for dy, dx in cells] for cells in sorted(turned) for y, x in sorted(board))
    return [cells for cells in moved if board.issuperset(cells)]


def _cut_up(height: int, width: int, size: int, r: Random) -> list[list[Cell]]:
    """The board in connected pieces of up to `size` cells."""
    free, pieces = set(product(range(height), range(width))), []
    while free:
        free.remove((piece := [min(free)])[0])
        while len(piece) < size:
            near = [c for y, x in piece for c in ((y + 1, x), (y, x + 1), (y, x - 1)) if c in free]
            if not near:
                break
            piece.append(r.choice(near))
            free.remove(piece[-1])
        pieces.append(piece)
    return pieces


@shape("cover")
def jigsaw(r: Random) -> Draft:
    """Each piece is used once."""
    pieces = _cut_up(r.randint(5, 7), r.randint(6, 8), r.randint(4, 6), r)
    board = {cell for piece in pieces for cell in piece}
    return Draft([[k, *cells] for k, piece in enumerate(pieces) for cells in _placements(piece, board)])


@shape("cover cover any most-sets")
def dominoes(r: Random) -> Draft:
    side, gone = r.randint(20, 60), r.uniform(0, 0.1)
    pieces = [piece for piece in _cut_up(side, side, 2, r) if len(piece) == 2 and r.random() > gone]
    board = {cell for piece in pieces[r.random() < 0.3 :] for cell in piece}
    return Draft(_placements([(0, 0), (0, 1)], board))


@shape("cover cover any most-sets")
def floor_tiles(r: Random) -> Draft:
    """One or two kinds of tile, in any number, on a floor with pillars."""
    tiles = [[(0, 0), (0, 1), (0, 2)], [(0, 0), (0, 1), (1, 0)], [(0, 0), (0, 1), (1, 0), (1, 1)]]
    side, pillars = r.randint(9, 16), r.uniform(0.02, 0.12)
    board = {cell for cell in product(range(side), repeat=2) if r.random() > pillars}
    return Draft([cells for tile in r.sample(tiles, r.randint(1, 2)) for cells in _placements(tile, board)])


@shape("cover")
def shikaku(r: Random) -> Draft:
    """Each clue lies in a rectangle of its area."""
    side = r.randint(25, 60)
    open_boxes, sets = [(0, 0, side, side)], []
    while open_boxes:
        y, x, h, w = open_boxes.pop()
        if h * w > r.randint(8, 40):
            cut = r.randint(1, max(h, w) - 1)
            across = [(y, x, cut, w), (y + cut, x, h - cut, w)]
            open_boxes += across if h > w else [(y, x, h, cut), (y, x + cut, h, w - cut)]
            continue
        cy, cx = y + r.randrange(h), x + r.randrange(w)
        for a, b in ((a, h * w // a) for a in range(1, h * w + 1) if h * w % a == 0):
            tops = range(max(0, cy - a + 1), min(cy, side - a) + 1)
            for top, left in product(tops, range(max(0, cx - b + 1), min(cx, side - b) + 1)):
                sets.append([("clue", cy, cx), *product(range(top, top + a), range(left, left + b))])
    return Draft(sets, [1] * len(sets))


@shape(PUZZLE)
def triple_system(r: Random) -> Draft:
    """Each pair of points lies in one triple."""
    n, kept = r.choice([9, 13, 13, 15]), r.uniform(0.5, 1)
    return Draft([list(combinations(t, 2)) for t in combinations(range(n), 3) if r.random() < kept])


@shape(PACKING)
def crossword(r: Random) -> Draft:
    """Words are laid on a board without touching, each at most once."""
    side, sets, weights = r.randint(12, 20), [], []
    for word in range(r.randint(30, 70)):
        length, score = r.randint(3, 8), r.uniform(1, 2)
        for _ in range(r.randint(3, 12)):
            line, at, down = r.randrange(side), r.randrange(side - length + 1), r.random() < 0.5
            sets.append([word, *((k, line) if down else (line, k) for k in range(at, at + length))])
            weights.append(length * score)
    return Draft(sets, weights)
