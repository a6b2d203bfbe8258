import pickle
from dataclasses import asdict, replace

from packing_dist.formats import ReadOptions, Source, open_table
from tests.formats.reading import settings_with


def test_settings_travel_with_the_options_and_are_no_field():
    settings = settings_with(head_rows=2)
    options = pickle.loads(pickle.dumps(replace(ReadOptions(settings=settings), weight="w")))
    assert options.settings == settings
    assert asdict(options) == asdict(ReadOptions(weight="w"))
    assert open_table(Source("in.csv", content=b"a,w\nx,1\ny,2\nz,3\n"), options).head.num_rows == 2
