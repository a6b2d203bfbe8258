"""Signs that the whole input has another shape than one set a row."""

from packing_dist.formats.signs.doubt import SEVERAL, Doubt, Doubts
from packing_dist.formats.signs.excerpt import Excerpt, TableExcerpt
from packing_dist.formats.signs.marks import gap_marks, whole_numbers
from packing_dist.formats.tables import roles
from packing_dist.formats.tables.heading import NO, YES, is_number


def zeros_and_ones(excerpt: Excerpt) -> Doubts:
    """All columns, but for one of labels, say only yes or no."""
    flags = [
        name
        for name, values in excerpt.values.items()
        if len(values) < 4 and {v.lower() for v in values} <= YES | NO
    ]
    if len(flags) < max(len(excerpt.cells) - 1, 2) or excerpt.lists:
        return
    repeats = any(len(set(members)) < len(members) for members in excerpt.sets)
    if len(flags) > SEVERAL or (excerpt.kind in (None, "packing") and (repeats or len(flags) == SEVERAL)):
        yield Doubt(
            "the cells look like marks, not members. If each column is a member, give --layout incidence."
        )


def measurements(excerpt: Excerpt) -> Doubts:
    """No weight was found, and the members are numbers that do not behave like ids."""
    names = list(excerpt.cells)
    if (
        excerpt.weighed
        or excerpt.options.members
        or not excerpt.numeric
        or (excerpt.lists and len(names) > 1)
    ):
        return
    if excerpt.numeric == names:
        is_matrix = _has_labels(excerpt) or (
            excerpt.kind is None and (_has_fractions(excerpt) or _is_jumble(excerpt))
        )
    else:
        labels = excerpt.cells[names[0]]
        is_matrix = excerpt.numeric == names[1:] and len(names) > 2 and 1 < len(labels) == len(set(labels))
    if is_matrix:
        yield Doubt(
            "no weight was found, so each row is read as a set of numbers. If they are the costs or scores "
            "of a matrix, give --layout matrix. If they are members, give --weight none."
        )


def _has_labels(excerpt: Excerpt) -> bool:
    """Whether a first column without a name was left out, and has text."""
    if not isinstance(excerpt, TableExcerpt) or not roles.is_unnamed(excerpt.raw.table.column_names[0]):
        return False
    return len(excerpt.cells) > 1 and not all(map(is_number, filter(None, excerpt.margin)))


def _has_fractions(excerpt: Excerpt) -> bool:
    return len(excerpt.sets[0]) > 1 and not whole_numbers(
        set(excerpt.members) - set(gap_marks(excerpt.members))
    )


def _is_jumble(excerpt: Excerpt) -> bool:
    """Whether the rows are few and their numbers unsorted or repeated, as in a matrix and unlike ids."""
    width = len(excerpt.sets[0])
    if width < SEVERAL or not 1 < (excerpt.count or 0) <= SEVERAL * width or _is_written_as_sets(excerpt):
        return False
    in_order = sum(row == sorted(set(row)) for row in map(whole_numbers, excerpt.sets))
    return 2 * in_order <= len(excerpt.sets) and all(len(row) == width for row in excerpt.sets)


def _is_written_as_sets(excerpt: Excerpt) -> bool:
    if not isinstance(excerpt, TableExcerpt):
        return any(isinstance(row, tuple) for row in excerpt.objects)
    if excerpt.lists:  # JSON writes a matrix as it writes sets, so only a square one is in doubt.
        return excerpt.raw.from_text or excerpt.count != len(excerpt.sets[0])
    return excerpt.raw.has_header and all(map(roles.names_a_place, excerpt.cells))


def named_sets(excerpt: Excerpt) -> Doubts:
    """A dict of lists has no weight, or as many weights as keys."""
    if isinstance(excerpt, TableExcerpt) and excerpt.raw.from_dict and not excerpt.options.members:
        is_square = excerpt.layout.weight == roles.GIVEN_WEIGHTS and excerpt.count == len(excerpt.cells)
        if is_square or not excerpt.weighed:
            yield Doubt(
                "the keys of the dict are read as columns, so each set takes one member from each. If the "
                "keys name sets, pass list(data.values()). If not, list them in members=."
            )
