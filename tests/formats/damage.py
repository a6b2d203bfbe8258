"""Seeded damage to a file."""

PIECES = [
    b"",
    b"\n",
    b"\0",
    b"\xff",
    b"9" * 25,
    *rb"""- 0 . e " [ ] { } , # % null true [] {} 1e999 "\ud800" """.split(),
]


def mutated(content, rng):
    for _ in range(rng.randint(1, 3)):
        at, other = rng.randrange(len(content) + 1), rng.randrange(len(content) + 1)
        piece = rng.choice([*PIECES, content[other : other + 9]])
        content = content[:at] + piece + content[at + rng.choice([0, 1, 1, 3, 20, 999]) :]
    return content
