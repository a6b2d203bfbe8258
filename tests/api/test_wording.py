import pickle

import pytest

import packing_dist
from packing_dist.api.wording import with_keywords


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("Give --members 'a b,c' --no-header.", "Give members='a b,c', header=False."),
        ("give --skip-rows 2 or --missing=-1.", "give skip_rows=2 or missing='-1'."),
        ("give --missing=''. Or add -p N.", "give missing=''. Or add p=N."),
        ("""give --weight 'it'"'"'s' if so""", """give weight="it's" if so"""),
        ("--members names no column; give --name name.", "members= names no column; give name='name'."),
        ("--layout matrix takes --top up to 3", "layout='matrix' takes top= up to 3"),
        ("With --strict, lower -p or --top.", "With strict=True, lower p= or top=."),
    ],
)
def test_flags_become_keywords(flags, keywords):
    assert with_keywords(flags) == keywords


@pytest.mark.parametrize(
    "text", ["The member 'a --top 3' is unknown.", "x--top, a/--name/b and --top.csv", "Run `dask --name x`."]
)
def test_users_text_stays(text):
    assert with_keywords(text) == text


def test_results_and_logs_name_keywords(caplog):
    result = packing_dist.solve([("a", "b"), ("c", "d")], minimize=True)
    assert "minimize=True" in result.notices[0] and "most_sets=True" in result.message
    assert caplog.messages == list(result.notices)


def test_a_public_function_can_be_sent_to_another_process():
    assert pickle.loads(pickle.dumps(packing_dist.solve)) is packing_dist.solve
