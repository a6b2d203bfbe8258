"""Kernel files and models keep the optimum, the labels and the rows."""

import json
import random
from contextlib import suppress
from decimal import Decimal

import highspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from packing_dist import InputError, formats, kernelize, solve, verify
from tests.formats.damage import mutated
from tests.support import ROOT, brute_force, instances, packings

FILES = ["k.csv", "k.parquet", "k.json"]
STORED = ROOT / "tests" / "stored"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("kernels")


def tagged(sets, kind):
    return [list(enumerate(members)) for members in sets] if kind == "matching" else sets


QUESTIONS = st.fixed_dictionaries(
    {"at_most": st.booleans(), "minimize": st.booleans(), "kind": st.sampled_from(["packing", "matching"])}
)
CROWDED = instances(max_sets=30, max_q=3, max_elements=6)


@settings(max_examples=150)
@given(CROWDED, st.integers(1, 4), QUESTIONS, st.sampled_from([None, 3]), st.sampled_from(FILES))
def test_a_kernel_answers_every_p_up_to_its_own(folder, instance, p, question, top, name):
    sets, weights = instance
    kernelize(sets, p, folder / name, weights=weights, top=top, **question)
    for count in None, *range(1, p):
        result = solve(folder / name, count)
        every = packings(tagged(sets, question["kind"]), count or p, question["at_most"])
        best = sorted((sum(weights[i] for i in chosen) for chosen in every), reverse=not question["minimize"])
        assert result.weight == (best[0] if best else None)
        assert [solution.weight for solution in result.solutions or ()] == best[: top or 0]
        assert verify(sets, result, weights=weights) and verify(folder / name, result)


@settings(max_examples=60)
@given(CROWDED, st.integers(1, 4), QUESTIONS, st.sampled_from(["k.mps", "k.lp"]))
def test_highs_solves_a_model_to_the_optimum(folder, instance, p, question, name):
    sets = [[f"\n{member} é\\*" for member in members] for members in instance[0]]
    weights = [Decimal(weight % 1000 - 300) / 8 for weight in instance[1]]
    kernelize(sets, p, folder / name, weights=weights, **question)
    best = brute_force(tagged(sets, question["kind"]), weights, p, question["at_most"], question["minimize"])
    assert highs_optimum(folder / name) == (None if best is None else pytest.approx(float(best)))


def highs_optimum(path):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    return (
        None if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible else highs.getObjectiveValue()
    )


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize(
    ("sets", "kind"),
    [
        ([["=1+1", "'a", "a", " a"], ["007", "7", "7.0", "-7"], ['x,"y"\r\nz', "NA", "é", "''"]], "packing"),
        ([[-1, None, "x"], [None, 2.5, "1"], [2**62, 0.1]], "matching"),
    ],
)
@pytest.mark.parametrize(
    "weights",
    [[1, -2, 2**60], [Decimal("1e10"), Decimal("1e-7"), 3], [1 / 3, 1e40, 2.0], ["1e40", "1e-60", "3"]],
)
def test_labels_and_weights_come_back_unchanged(tmp_path, name, sets, kind, weights):
    kernelize(sets, 3, tmp_path / name, weights=weights, kind=kind)
    before, after = formats.read(sets, kind=kind, weights=weights), formats.read(tmp_path / name)
    assert (after.chosen(range(3)), after.total(range(3))) == (
        before.chosen(range(3)),
        before.total(range(3)),
    )
    assert solve(tmp_path / name).status == "optimal"


def test_members_that_a_table_would_confuse_need_json(tmp_path):
    with pytest.raises(InputError, match=r"as \.json"):
        kernelize([[1], ["1"]], 2, tmp_path / "k.csv")
    kernelize([[1], ["1"]], 2, tmp_path / "k.json")
    assert solve(tmp_path / "k.json").weight == 2


@pytest.mark.parametrize("name", [*FILES, "k.mps", "k.lp"])
@pytest.mark.parametrize(("edges", "optimum"), [([], None), ([{"edge": 1, "weight": 4}], 4)])
def test_an_empty_instance_and_an_empty_set(tmp_path, name, edges, optimum):
    (tmp_path / "in.json").write_text(json.dumps({"incidences": [], "edges": edges}))
    kernelize(tmp_path / "in.json", 1, tmp_path / name)
    assert (solve(tmp_path / name).weight if name in FILES else highs_optimum(tmp_path / name)) == optimum


@pytest.mark.parametrize("suffix", ["csv", "parquet", "json"])
def test_version_1_still_opens(suffix):
    path = STORED / f"kernel-1.{suffix}"
    assert formats.read(path).stored == {
        "kind": "matching",
        "p": 2,
        "at_most": False,
        "minimize": True,
        "top": 2,
    }
    result = solve(path)
    assert [(c.row, c.members, c.weight) for c in result.sets] == [(1, ("Ana", 2), 1.5), (5, ("=Bo", 1), 2)]
    assert verify(path, STORED / "result-1.json").packings == 2
    assert verify(path, STORED / "result-1.json")


def test_a_kernel_that_a_spreadsheet_sorted_and_saved_opens(tmp_path):
    header, *rows = (STORED / "kernel-1.csv").read_text().replace(",", ";").replace(".", ",").splitlines()
    (tmp_path / "k.csv").write_text("\n".join(["sep=;", header, *reversed(rows), ";;;;"]), "utf-8-sig")
    assert solve(tmp_path / "k.csv").sets == solve(STORED / "kernel-1.csv").sets


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda text: text.replace("version=1", "version=3"), {}, "Upgrade"),
        (lambda text: text.replace("p=2", "p=-2"), {}, "damaged"),
        (lambda text: "\n".join(text.splitlines()[:-1]), {}, "damaged"),
        (str, {"kind": "packing"}, "kernel of a matching"),
        (str, {"format": "csv"}, "is a kernel"),
        (lambda text: text.replace("row,worker", "worker,row"), {}, "in that order"),
        (str, {"p": 3}, "p up to 2"),
    ],
)
def test_what_a_kernel_cannot_answer_is_refused(tmp_path, change, options, message):
    (tmp_path / "k.csv").write_text(change((STORED / "kernel-1.csv").read_text()))
    with pytest.raises(InputError, match=message):
        solve(tmp_path / "k.csv", **options)


@pytest.mark.parametrize("suffix", ["csv", "parquet", "json"])
def test_damage_ends_in_an_instance_or_an_input_error(suffix):
    rng, content, refused = random.Random(0), (STORED / f"kernel-1.{suffix}").read_bytes(), 200
    for _ in range(200):
        with suppress(InputError):
            source = formats.Source("k", content=mutated(content, rng))
            instance = formats.read(source, formats.ReadOptions(format="kernel"))
            assert len(instance.chosen(instance.family.rows)) == instance.sets_in
            refused -= 1
    assert refused
