"""--group-by, in this process: every group must get what `solve` gives for its rows alone."""

import json
import pickle
import random
from contextlib import closing
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from packing_dist import InputError, solve
from packing_dist.batch.planning.agenda import Agenda
from packing_dist.batch.planning.finding import find_inputs
from packing_dist.batch.planning.job import make_job
from packing_dist.batch.planning.packs import Scheduling
from packing_dist.batch.store.rows import Answer, as_json
from packing_dist.batch.worker import solving
from packing_dist.batch.worker.tiny import _is_robust_optimum, solve_tiny, suits_tiny
from packing_dist.core.options import Options
from packing_dist.core.settings import BatchSettings, ReadingSettings, ScanSettings, Settings
from packing_dist.search.tree.small import solve_small_groups
from tests.solving.test_weights import exact_totals, weighted
from tests.support import family_of, instances, packings

NOTHING_DONE = np.zeros(0, np.int64)
WHOLE_PACKS = Settings(batch=BatchSettings(pack_seconds=float("inf")))

WEIGHTS = {
    "ties": lambda rng: rng.randint(-1, 2),
    "cents": lambda rng: rng.randint(-50, 300) / 100,
    "floats": lambda rng: rng.random(),
    "near ties": lambda rng: 1 + rng.randint(0, 9) * 2.0**-40,
    "huge": lambda rng: rng.random() * 1e12,
    "minute": lambda rng: rng.random() * 1e-12,
}


def random_groups(seed, count, weights, labels=(list(range(8)),)):
    rng, rows = random.Random(seed), []
    for event in range(count):
        weight, members = WEIGHTS[rng.choice(weights)], rng.choice(labels)
        for _ in range(rng.randint(1, 12)):
            a, b, c = rng.sample(members, 3)
            rows.append({"event": event, "a": a, "b": b, "c": rng.choice([c, None]), "weight": weight(rng)})
    return rows


def written(path, rows):
    (pq.write_table if path.suffix == ".parquet" else pyarrow.csv.write_csv)(pa.Table.from_pylist(rows), path)
    return path


def in_pieces(**batch):
    return Settings(
        batch=replace(WHOLE_PACKS.batch, whole_bytes=0, **batch),
        scan=ScanSettings(piece_bytes=500),
        reading=ReadingSettings(head_rows=210),
    )


def packs_of(*paths, sizes=WHOLE_PACKS, **options):
    job = make_job(list(paths), {"group_by": "event", **options}, sizes)
    with closing(Agenda(job, find_inputs(job), lambda: None)) as agenda:
        return agenda.total, list(agenda.packs(NOTHING_DONE))


def answers_of(*paths, **options):
    total, packs = packs_of(*paths, **options)
    answers = []
    for pack in packs:
        found, said = {}, []
        solving.solve_pack(
            pickle.loads(pickle.dumps(pack)), Scheduling(), lambda *message, to=said: to.append(message)
        )
        for (_, position), (kind, value) in pairwise([(None, None), *said]):
            if kind == "answer":
                found[position] = value
            for some in value if kind == "answers" else ():
                rows = pa.table(some.columns).to_pylist()
                found.update(zip(some.positions.tolist(), (Answer(**row) for row in rows), strict=True))
        answers += [(name, found[i]) for i, name in enumerate(pack.tickets["instance"].to_pylist())]
    assert len(answers) == len(dict(answers)) == total
    return dict(answers)


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
@pytest.mark.parametrize(
    ("weights", "options"),
    [
        (["ties"], {"p": 2}),
        (["ties", "cents"], {"p": 3, "at_most": True, "minimize": True}),
        (["cents", "floats"], {"kind": "matching"}),
        (["near ties", "floats"], {"p": 2}),
        (list(WEIGHTS), {"p": 2}),
        (["ties"], {"p": 2, "top": 2, "method": "wsp"}),
        (["cents"], {"p": 2, "kind": "mixed", "name": "id", "missing": "0"}),
        (["ties", "cents"], {"most_sets": True, "minimize": True}),
        (["cents"], {"cover_members": "1,2", "kind": "matching"}),
        (["cents"], {"cover": "a", "kind": "matching"}),
    ],
)
def test_a_group_gets_the_answer_that_it_gets_alone(tmp_path, suffix, weights, options):
    labels = [list("01234567"), list("0123wxyz")]
    rows = random_groups(1, 40 if suits_tiny(make_job("", options).variants[0]) else 8, weights, labels)
    rows = [row | {"id": f"set {i}"} for i, row in enumerate(rows)]
    random.Random(0).shuffle(rows)
    for event, answer in answers_of(
        written(tmp_path / f"all{suffix}", rows), members="a,b,c", **options
    ).items():
        mine = [i for i, row in enumerate(rows) if str(row["event"]) == event]
        path = written(tmp_path / f"one{suffix}", [rows[i] for i in mine])
        alone = solve(path, members="a,b,c", scheduler="sync", **options)
        sets = [each.to_dict() | {"row": mine[each.row]} for each in alone.sets]
        assert (answer.status, answer.weight or "null") == (alone.status, as_json(alone.weight))
        assert answer.sets == as_json(sets)
        for name in ("proved_by", "sets_in", "sets_after_kernel"):
            assert getattr(answer, name) == alone.stats[name]


@pytest.mark.parametrize("name", ["ties.csv", "cents.parquet", "floats.csv", "floats.parquet"])
def test_plain_groups_need_no_solve_of_their_own(tmp_path, name):
    rows = random_groups(2, 200, [name.partition(".")[0]])
    _, packs = packs_of(written(tmp_path / name, rows), p=2)
    assert (
        sum(len(some.positions) for pack in packs for some in solve_tiny(pack.block, pack.options[0])) >= 195
    )


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
@pytest.mark.parametrize("order", ["adjacent", "shuffled", "last row moved to the front"])
def test_the_size_of_pieces_changes_nothing(tmp_path, suffix, order):
    rows = random_groups(3, 30, ["cents"])
    if order == "shuffled":
        random.Random(0).shuffle(rows)
    elif order != "adjacent":
        rows.insert(0, rows[-1])
    path = written(tmp_path / f"all{suffix}", rows)
    whole = {event: answer[:4] for event, answer in answers_of(path, p=2).items()}
    for room in (1 << 20, 2000):
        sizes = in_pieces(piece_rows=5, bucket_rows=40, most_parsed_bytes=room)
        assert len(packs_of(path, p=2, sizes=sizes)[1]) > 3
        assert {event: answer[:4] for event, answer in answers_of(path, p=2, sizes=sizes).items()} == whole
    assert len(whole) == 30


@given(instances(max_sets=7, max_q=3, max_elements=6), st.integers(1, 3), st.booleans(), st.data())
def test_a_robust_optimum_is_the_only_best_under_any_finer_rounding(instance, p, at_most, data):
    sets, weights = instance
    family, starts = family_of(sets, weights), np.array([0, len(sets)])
    small = solve_small_groups(family, starts, p, at_most)
    if (
        small.feasible[0]
        and _is_robust_optimum(family, starts, small.chosen, Options(p=p, at_most=at_most))[0]
    ):
        finer = [8 * weight + data.draw(st.sampled_from([-15, 0, 15])) for weight in weights]
        totals = {chosen: sum(finer[i] for i in chosen) for chosen in packings(sets, p, at_most)}
        best = totals.pop(tuple(np.flatnonzero(small.chosen)))
        assert all(total < best for total in totals.values())


def test_a_bad_row_spoils_only_its_group(tmp_path):
    (tmp_path / "in.csv").write_text(
        "Event,a,b,weight\n1,x,y,2\n2,x,y,heavy\n,x,y,1\n3,x,x,1\n 1 ,z,w,3\n01,x,y,7\n4,,,\n1,,,\n"
    )
    answers = answers_of(tmp_path / "in.csv")
    assert {event: answer.weight for event, answer in answers.items() if answer.weight} == {
        "1": "5",
        "01": "7",
    }
    assert [each["row"] for each in json.loads(answers["1"].sets)] == [0, 4]
    assert "in.csv, row 1" in answers["2"].error and "'heavy'" in answers["2"].error
    assert "has no set" in answers["4"].error
    assert "--kind matching" in answers["3"].error
    assert "row 2: the --group-by cell is empty" in answers[""].error


@pytest.mark.parametrize(
    ("cells", "names"),
    [
        ([7.0, float("nan"), 2.5, None, 7.0], ["7", "", "2.5"]),
        ([date(2026, 1, 2), None, None, date(2026, 1, 2)], ["2026-01-02", ""]),
        (pa.array([" a", "a", " a"]).dictionary_encode(), [" a", "a"]),
        ([None, None], [""]),
    ],
)
def test_typed_group_cells_name_their_instances(tmp_path, cells, names):
    table = pa.table({"event": cells, "a": ["x"] * len(cells), "b": ["y"] * len(cells)})
    pq.write_table(table, tmp_path / "in.parquet")
    assert list(answers_of(tmp_path / "in.parquet")) == names


def test_a_part_of_a_block_travels_without_the_rest(tmp_path):
    _, packs = packs_of(written(tmp_path / "in.parquet", random_groups(5, 1000, ["ties"])))
    part, whole = (
        len(pickle.dumps((pack.tickets, pack.block))) for pack in (packs[0].subset(range(10, 20)), packs[0])
    )
    assert part < whole / 20


def test_with_several_files_names_say_which_and_a_file_without_the_column_is_one_row(tmp_path):
    good = written(tmp_path / "good.csv", random_groups(4, 2, ["ties"]))
    bad = written(tmp_path / "bad.csv", [{"a": 1, "b": 2}])
    answers = answers_of(good, bad)
    assert sorted(answers) == ["bad.csv", "good.csv:0", "good.csv:1"]
    assert "no column 'event'" in answers["bad.csv"].error
    with pytest.raises(InputError, match="no column 'event'"):
        packs_of(bad)


@settings(max_examples=60)
@given(
    st.lists(weighted(), min_size=2, max_size=4), st.none() | st.integers(1, 3), st.booleans(), st.booleans()
)
def test_huge_weights_blur_no_group(tmp_path_factory, drawn, p, minimize, typed):
    """In text every weight is a decimal. In Parquet, every one is a float."""
    drawn = [(sets, list(map(float, weights)) if typed else weights) for sets, weights in drawn]
    rows = [
        {
            "event": event,
            "members": ";".join(f"m{m}" for m in members),
            "weight": weight if typed else str(weight),
        }
        for event, (sets, weights) in enumerate(drawn)
        for members, weight in zip(sets, weights, strict=True)
    ]
    path = written(tmp_path_factory.mktemp("huge") / ("in.parquet" if typed else "in.csv"), rows)
    answers = answers_of(path, p=p, minimize=minimize, members="members", separator=";")
    for event, (sets, weights) in enumerate(drawn):
        exact = [Fraction(weight if typed else str(weight)) for weight in weights]
        totals, answer = exact_totals(sets, exact, p, False).values(), answers[str(event)]
        assert answer.status == ("optimal" if totals else "infeasible"), answer.error
        if totals:
            first = sum(len(before) for before, _ in drawn[:event])
            own = [exact[each["row"] - first] for each in json.loads(answer.sets)]
            allowed = sum(map(abs, own)) / 10**12 if isinstance(weights[0], float) else 0
            assert abs((min if minimize else max)(totals) - sum(own)) <= allowed
            assert abs(Fraction(Decimal(answer.weight)) - sum(own)) <= allowed / 1000


def test_a_late_doubt_reaches_every_group_or_stops_a_strict_run(tmp_path):
    rows = [f"{i // 5},p{i % 7},q{i % 3},{i * i % 11 + 1}" for i in range(300)]
    rows[250] = "50,p1,NA,4"
    (path := tmp_path / "in.csv").write_text("event,a,b,weight\n" + "\n".join(rows))
    (whole,) = {answer.notices for answer in answers_of(path, p=1).values()}
    assert "line 252" in whole and "--missing" in whole
    sizes = in_pieces()
    for options in {}, {"top": 1}:
        (late,) = {answer.notices for answer in answers_of(path, p=1, sizes=sizes, **options).values()}
        assert late == whole
    with pytest.raises(InputError, match="--strict"):
        packs_of(path, strict=True, sizes=sizes)
    settled = answers_of(path, p=1, missing="NA", strict=True, sizes=sizes)
    assert {answer.notices for answer in settled.values()} == {"[]"}


def test_each_group_of_edges_is_a_graph(tmp_path):
    (path := tmp_path / "arcs.csv").write_text(
        "event,from,to,weight\nA,1,2,3\nB,1,2,1\nA,2,1,4\nB,2,3,1\nB,3,1,5\nB,2,1,2\n"
    )
    answers = answers_of(path, cycles=3)
    assert [(answer.weight, json.loads(answer.sets)[0]["edges"]) for answer in answers.values()] == [
        ("7", [0, 2]),
        ("7", [1, 3, 4]),
    ]
    ranked = json.loads(answers_of(path, cycles=3, top=2)["B"].solutions)
    assert [each["sets"][0]["edges"] for each in ranked] == [[1, 3, 4], [1, 5]]
    with pytest.raises(InputError, match=r"--layout .* --group-by"):
        packs_of(path, layout="matrix")
