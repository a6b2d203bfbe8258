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
    if (repeats and glance.kind in (None, "packing")) or len(flags) > SEVERAL:
        yield Doubt(
            "the cells look like marks, not members. If each column is a member, give --layout incidence."
        )


def measurements(glance: Glance) -> Doubts:
    """No weight was found, and the members are numbers that do not behave like ids."""
    if glance.weighed or glance.lists or glance.options.members or len(glance.cells) < 2:
        return
    names, numeric = list(glance.cells), glance.numeric
    if len(numeric) < 2 or numeric not in (names, names[1:]):
        return
    labels = glance.cells[names[0]] if numeric != names else []
    if isinstance(glance, TableGlance) and roles.is_unnamed(glance.raw.table.column_names[0]):
        labels = labels or [cell for cell in glance.margin if not is_number(cell)]
    is_matrix = 1 < len(labels) == len(set(labels))
    if not is_matrix and numeric == names and glance.kind is None:
        is_matrix = not whole_numbers(
            set(glance.members) - set(gap_marks(glance.members))
        ) or _is_square_jumble(glance)
    if is_matrix:
        yield Doubt(
            "no weight was found, so each row is read as a set of numbers. If they are the costs or scores "
            "of a matrix, give --layout matrix. If they are members, give --weight none."
        )


def _is_square_jumble(glance: Glance) -> bool:
    """Ids are written in order and once each, and real lists of sets are far longer than they are wide."""
    width = len(glance.cells)
    if glance.count is None or not 1 < glance.count <= SEVERAL * width:
        return False
    if any(isinstance(row, tuple) for row in glance.objects) or any(
        len(row) < width for row in glance.objects
    ):
        return False
    if (
        isinstance(glance, TableGlance)
        and glance.raw.has_header
        and all(map(roles.names_a_place, glance.cells))
    ):
        return False
    in_order = sum(row == sorted(set(row)) for row in map(whole_numbers, glance.sets))
    return 2 * in_order <= len(glance.sets) and width >= SEVERAL


def named_sets(glance: Glance) -> Doubts:
    """A dict of lists has no weight, or as many weights as keys."""
    if isinstance(glance, TableGlance) and glance.raw.from_dict and not glance.options.members:
        is_square = glance.layout.weight == "weights=" and glance.count == len(glance.cells)
        if is_square or not glance.weighed:
            yield Doubt(
                "the keys of the dict are read as columns, so each set takes one member from each. If the "
                "keys name sets, pass list(data.values()). If not, list them in members=."
            )
