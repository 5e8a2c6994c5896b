from itertools import islice

import pytest

from fuzz import SEEDS, fuzz


@pytest.mark.parametrize("parser", SEEDS)
def test_mutated_files_are_read_or_refused(parser):
    assert set(islice(fuzz(parser, seed=0), 2500)) == {True, False}
