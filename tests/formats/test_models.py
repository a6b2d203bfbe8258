"""MPS and LP models: as modelling tools write them, against brute force, and all that must be refused."""

import gzip
import itertools
import json
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from packing_dist import kernelize, solve, verify
from packing_dist.formats import Source
from tests.formats.reading import load, refusal, sets_in
from tests.support import run

MPS = """NAME t
OBJSENSE
 MAX
ROWS
 N obj
 L a
 L b
COLUMNS
 M 'MARKER' 'INTORG'
 x obj 3 a 1
 y obj 4 a 1
 y b 1
 z obj 2 b 1
 M 'MARKER' 'INTEND'
RHS
 R a 1 b 1
BOUNDS
 UP B x 1
 UP B y 1
 UP B z 1
ENDATA
"""
LP = """max
 obj: 3 x + 4 y + 2 z
st
 a: x + y <= 1
 b: y + z <= 1
bin
 x y z
end
"""
# The habits of PuLP 3.3 and Pyomo 6.11, on the same model.
PULP_MPS = "*SENSE:Maximize\n" + MPS.replace("OBJSENSE\n MAX\n", "")
PULP_LP = "\\* t *\\\n" + LP.replace("bin", "_dummy: __dummy = 0\nempty: __dummy <= 1\nbin")
PYOMO_LP = LP.replace("obj:", "obj: +10 ONE_VAR_CONSTANT +").replace(
    "bin", "r_l_a_: x + y >= 0\nc_u_t_: +0 ONE_VAR_CONSTANT <= 0\nbounds\n1 <= ONE_VAR_CONSTANT <= 1\nbin"
)
PYOMO_MPS = (
    MPS.replace("COLUMNS", " E c_e_ONE\nCOLUMNS")
    .replace("RHS\n", " ONE_VAR_CONSTANT obj 10 c_e_ONE 1\nRHS\n R c_e_ONE 1\n")
    .replace("UP B x 1", "BV B x")
)


def answer(text, **options):
    result = solve(Source("in", content=text.encode()), **options)
    return result.weight, "".join(chosen.name for chosen in result.sets)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (MPS, (5, "xz")),
        (LP, (5, "xz")),
        (PULP_MPS, (5, "xz")),
        (PULP_LP, (5, "xz")),
        (PYOMO_MPS, (15, "xz")),
        (PYOMO_LP, (15, "xz")),
        (MPS.replace("OBJSENSE\n MAX", "OBJSENSE MAXIMIZE"), (5, "xz")),
        (MPS.replace("\n", "\r\n"), (5, "xz")),
        (MPS.replace("BOUNDS", "RANGES\n R a 1 b 0\nBOUNDS").replace(" MAX", " MIN"), (2, "z")),
        (MPS.replace("RHS\n", "RHS\n R obj -0.1\n"), (5.1, "xz")),
        (LP.replace("4 y", "1e30 y"), (1e30, "y")),
        (LP.replace("3 x + 4 y + 2 z", "1e-30 x + 3e-30 y + 1e-30 z"), (3e-30, "y")),
        (LP.replace("bin", "gen"), (5, "xz")),
        (LP.replace("x y z", "x y z w").replace("2 z", "2 z + w"), (6, "xzw")),
        (LP.replace("bin", " all: x + y + z = 1\nbin"), (4, "y")),
    ],
)
def test_a_model_is_recognised_and_solved(text, expected):
    assert answer(text) == expected


def test_members_are_rows_and_a_count_row_is_p():
    text = LP.replace("bin", " n: x + y + z <= 2\nbin")
    assert sets_in(text) == [(("a",), 3), (("a", "b"), 4), (("b",), 2)]
    assert load(text).asks == {"minimize": False, "p": 2, "at_most": True}


def test_a_compressed_model_comes_from_standard_input(tmp_path):
    (path := tmp_path / "model").write_bytes(gzip.compress(PULP_MPS.encode()))
    with path.open("rb") as file:
        result = json.loads(run("solve", "-", "--json", stdin=file).stdout)
    assert (result["weight"], [chosen["name"] for chosen in result["sets"]]) == (5, ["x", "z"])


@st.composite
def models(draw):
    """Costs, bounds, and rows of (variables, sign, relation, right side)."""
    m = draw(st.integers(1, 6))
    bounds = draw(st.lists(st.sampled_from([(0, 1)] * 6 + [(0, 0), (1, 1)]), min_size=m, max_size=m))
    sides = st.sampled_from([("<=", 1)] * 4 + [("=", 1), ("=", 1), ("<=", 0), (">=", 0)])
    rows = draw(
        st.lists(st.tuples(st.sets(st.integers(0, m - 1), min_size=1), st.booleans(), sides), max_size=5)
    )
    if draw(st.booleans()):
        rows.append(
            (range(m), draw(st.booleans()), (draw(st.sampled_from(["<=", "="])), draw(st.integers(0, 4))))
        )
    return draw(st.lists(st.integers(-9, 9), min_size=m, max_size=m)), bounds, rows


@settings(max_examples=150)
@given(models(), st.sampled_from([min, max]), st.integers(-3, 3))
def test_a_model_has_the_optimum_of_brute_force(tmp_path_factory, model, best, constant):
    costs, bounds, rows = model
    lines = [best.__name__, " ".join(f"{c:+} x{j}" for j, c in enumerate(costs)), f"{constant:+}", "st"]
    for i, (variables, negated, (relation, side)) in enumerate(rows):
        sign, relation = ("-", relation.translate({60: 62, 62: 60})) if negated else ("+", relation)
        lines.append(f"r{i}: {' '.join(f'{sign} x{j}' for j in variables)} {relation} {sign}{side}")
    lines += ["bounds", *(f"{a} <= x{j} <= {b}" for j, (a, b) in enumerate(bounds))]
    lines += ["general", *(f"x{j}" for j in range(len(costs))), "end"]
    (path := tmp_path_factory.getbasetemp() / "drawn.lp").write_text("\n".join(lines))

    def holds(x, variables, _, limit):
        excess = sum(x[j] for j in variables) - limit[1]
        return {"<=": excess <= 0, "=": excess == 0, ">=": excess >= 0}[limit[0]]

    points = [x for x in itertools.product(*bounds) if all(holds(x, *row) for row in rows)]
    totals = [constant + sum(c * v for c, v in zip(costs, x, strict=True)) for x in points]
    result = solve(path)
    assert result.weight == best(totals, default=None)
    if points:
        names = {chosen.name for chosen in result.sets}
        assert tuple(int(f"x{j}" in names) for j in range(len(costs))) in points
        assert verify(path, result)


@settings(max_examples=25, deadline=None)
@given(
    st.lists(st.integers(-3, 9), min_size=4, max_size=4),
    st.lists(
        st.tuples(
            st.sampled_from([(0, 1), (0, -1), (-2, 0, 1, Decimal("0.1"), Decimal("2.5"))]).flatmap(
                lambda values: st.lists(st.sampled_from(values), min_size=4, max_size=4).filter(any)
            ),
            st.sampled_from(["<=", "=", ">="]),
            st.sampled_from([-2, 0, Decimal("0.3"), 1, Decimal("1.5"), 2, 3]),
        ),
        min_size=1,
        max_size=3,
    ),
)
def test_capacities_demands_and_knapsacks_agree_with_brute_force(tmp_path_factory, costs, rows):
    def terms(values):
        return " ".join(f"{value:+} x{j}" for j, value in enumerate(values) if value or values is costs)

    def holds(x, values, relation, side):
        excess = sum(value * each for value, each in zip(values, x, strict=True)) - side
        return {"<=": excess <= 0, "=": excess == 0, ">=": excess >= 0}[relation]

    lines = [f"r{i}: {terms(values)} {relation} {side}" for i, (values, relation, side) in enumerate(rows)]
    path = tmp_path_factory.getbasetemp() / "rules.lp"
    path.write_text("\n".join(["max", f"obj: {terms(costs)}", "st", *lines, "bin", "x0 x1 x2 x3", "end"]))
    points = [x for x in itertools.product((0, 1), repeat=4) if all(holds(x, *row) for row in rows)]
    result = solve(path)
    assert result.weight == max((sum(itertools.compress(costs, x)) for x in points), default=None)
    assert verify(path, result)


def test_a_range_is_a_demand_and_a_capacity():
    columns = "".join(f" {name} obj 1 a 1\n" for name in "wxyz")
    bounds = "".join(f" BV B {name}\n" for name in "wxyz")
    text = (
        f"NAME t\nROWS\n N obj\n L a\nCOLUMNS\n{columns}RHS\n R a 3\nRANGES\n R a 1\nBOUNDS\n{bounds}ENDATA\n"
    )
    rules = load(text).rules
    assert (rules.least.tolist(), rules.most.tolist()) == ([2], [3])


@pytest.mark.parametrize(
    ("text", "old", "new", "cause"),
    [
        (LP, "y + z", "y + 0.12345678901234567 z", "row 'b' does not fit: 'z' has the coefficient 0.123"),
        (LP, "y + z", "y + 1e-30 z", "row 'b' does not fit: 'z' has a tiny coefficient"),
        (MPS, "3 a 1", "3 a 1e-13", "row 'a' does not fit: 'x' has a tiny coefficient"),
        (MPS, "3 a 1", "3 a 1e30", "row 'a' does not fit: 'x' has the coefficient 1e+30"),
        (LP, " x y z", " x y", "'z' is not binary: it is continuous"),
        (LP, "2 z\n", "2 z + w\n", "'w' is not binary"),
        (LP, "bin", "bounds\n x >= -1\ngen", "'x' is not binary: it is an integer, at least -1"),
        (MPS, "UP B x", "SC B x", "semi-continuous"),
        (LP, "3 x", "3 x + [ x * y ] / 2", "quadratic"),
        (LP, "end", "sos\n s: S1:: x:1 z:2\nend", "SOS"),
        (LP, " b:", " a:", "two rows are called 'a'"),
        (LP, "x + y <= 1", "x + y + 1 <= 1", "line 4: HiGHS objects: a constant on the left-hand side"),
        (LP, "3 x", "3,5 x", "line 2: HiGHS objects"),
        (LP, "end", "", "expected `end`"),
        (MPS, "obj 3", "obj 3,5", "Illegal coefficient (3,5)"),
        (MPS, "3 a 1", "3 q 1", 'Row name "q"'),
        (MPS, "3 a 1", "3 a", "line 10: a variable's line needs a value"),
        (MPS, " MAX", " MOST", "line 2: OBJSENSE must be MAX or MIN, not 'MOST'"),
        (MPS, "ROWS\n N obj", "OBJNAME\n other\nROWS\n N obj\n N other", "'other' must be the first N row"),
        (MPS, "ENDATA\n", "", "HiGHS objects"),
        (MPS, "NAME", "* packing-dist kernel model, format version 2\nNAME", "Upgrade"),
    ],
)
def test_any_other_model_is_refused_in_one_line(text, old, new, cause):
    assert old in text
    message = refusal(text.replace(old, new, 1))
    assert cause in message and "\n" not in message


def test_a_weight_that_no_float_holds_gets_a_notice():
    assert "rounds the weight '9007199254740993'" in load(LP.replace("3 x", f"{2**53 + 1} x")).notices[0]
    assert not load(LP.replace("3 x", f"{2**60} x").replace("4 y", "0.30000000000000004 y")).notices


@pytest.mark.parametrize("text", ["max\n1\n2\n", "min,max\n1,2\n", "min max\n1 2\n", "NAME\nROWS\nb\n"])
def test_a_table_is_not_taken_for_a_model(text):
    assert "model" not in load(text).description


@pytest.mark.parametrize("suffix", ["mps", "lp"])
@pytest.mark.parametrize("p", [1, 2, 4])
@pytest.mark.parametrize("question", [{}, {"at_most": True}, {"minimize": True}])
def test_our_own_models_read_back(tmp_path, suffix, p, question):
    sets, weights = ["ab", "bc", "cd", "ae", "f"], [5, Decimal("7.25"), 4, -2, 1]
    sets = [list(members) for members in sets]
    kernelize(sets, p, path := tmp_path / f"kernel.{suffix}", weights=weights, **question)
    expected, result = solve(sets, p, weights=weights, **question), solve(path.rename(tmp_path / "unnamed"))
    assert (result.status, result.weight) == (expected.status, expected.weight)
    assert [chosen.name for chosen in result.sets] == [f"x{chosen.row}" for chosen in expected.sets]
