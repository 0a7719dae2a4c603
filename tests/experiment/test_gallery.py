import pytest

import mcsim
from mcsim.experiment.collection import find_collection, read_collection
from mcsim.experiment.loading import bundled, find_document

NAMES = [name for name, path in bundled().items() if path.parent.name != "tables"]


@pytest.mark.parametrize("name", NAMES)
def test_an_experiment_meets_its_expectations_with_fewer_replications(name):
    verdicts = mcsim.run(name, replications=find_document(name).values["replications"] // 5).expectations
    assert len(verdicts) and verdicts.passed.all(), verdicts[~verdicts.passed].to_string()


def test_the_textbook_has_five_chapters():
    assert [len(paths) for paths in read_collection(find_collection("textbook"))[1].values()] == [
        10,
        4,
        10,
        9,
        3,
    ]
