"""Signs that the whole input has another shape than one set a row."""

from packing_dist.formats.signs.doubt import SEVERAL, Doubt, Doubts, whole_numbers
from packing_dist.formats.signs.glance import Glance, TableGlance
from packing_dist.formats.signs.marks import gap_marks
from packing_dist.formats.tables import roles
from packing_dist.formats.tables.heading import NO, YES, is_number


def zeros_and_ones(glance: Glance) -> Doubts:
    """All columns, but for one of labels, say only yes or no."""
    flags = [
        name
        for name, values in glance.values.items()
        if len(values) < 4 and {v.lower() for v in values} <= YES | NO
    ]
    if len(flags) < max(len(glance.cells) - 1, 2) or glance.lists:
        return
    repeats = any(len(set(members)) < len(members) for members in glance.sets)
    if len(flags) > SEVERAL or (glance.kind in (None, "packing") and (repeats or len(flags) == SEVERAL)):
        yield Doubt(
            "the cells look like marks, not members. If each column is a member, give --layout incidence."
        )


def measurements(glance: Glance) -> Doubts:
    """No weight was found, and the members are numbers that do not behave like ids."""
    names = list(glance.cells)
    if glance.weighed or glance.options.members or not glance.numeric or (glance.lists and len(names) > 1):
        return
    if glance.numeric == names:
        is_matrix = _has_labels(glance) or (
            glance.kind is None and (_has_fractions(glance) or _is_jumble(glance))
        )
    else:
        labels = glance.cells[names[0]]
        is_matrix = glance.numeric == names[1:] and len(names) > 2 and 1 < len(labels) == len(set(labels))
    if is_matrix:
        yield Doubt(
            "no weight was found, so each row is read as a set of numbers. If they are the costs or scores "
            "of a matrix, give --layout matrix. If they are members, give --weight none."
        )


def _has_labels(glance: Glance) -> bool:
    """Whether a first column without a name was left out, and has text."""
    if not isinstance(glance, TableGlance) or not roles.is_unnamed(glance.raw.table.column_names[0]):
        return False
    return len(glance.cells) > 1 and not all(map(is_number, filter(None, glance.margin)))


def _has_fractions(glance: Glance) -> bool:
    return len(glance.sets[0]) > 1 and not whole_numbers(set(glance.members) - set(gap_marks(glance.members)))


def _is_jumble(glance: Glance) -> bool:
    """Ids are written in order and once each, and real lists of sets are far longer than they are wide."""
    width = len(glance.sets[0])
    if width < SEVERAL or not 1 < (glance.count or 0) <= SEVERAL * width or _is_written_as_sets(glance):
        return False
    in_order = sum(row == sorted(set(row)) for row in map(whole_numbers, glance.sets))
    return 2 * in_order <= len(glance.sets) and all(len(row) == width for row in glance.sets)


def _is_written_as_sets(glance: Glance) -> bool:
    if not isinstance(glance, TableGlance):
        return any(isinstance(row, tuple) for row in glance.objects)
    if glance.lists:  # JSON writes a matrix as it writes sets, so only a square one is in doubt.
        return glance.raw.from_text or glance.count != len(glance.sets[0])
    return glance.raw.has_header and all(map(roles.names_a_place, glance.cells))


def named_sets(glance: Glance) -> Doubts:
    """A dict of lists has no weight, or as many weights as keys."""
    if isinstance(glance, TableGlance) and glance.raw.from_dict and not glance.options.members:
        is_square = glance.layout.weight == "weights=" and glance.count == len(glance.cells)
        if is_square or not glance.weighed:
            yield Doubt(
                "the keys of the dict are read as columns, so each set takes one member from each. If the "
                "keys name sets, pass list(data.values()). If not, list them in members=."
            )
