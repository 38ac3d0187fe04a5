"""`make mutants` takes minutes. This keeps its edits in step with the source."""

from pathlib import Path

import pytest

from . import MUTANTS


@pytest.mark.parametrize("name", MUTANTS)
def test_each_edit_has_one_place(name):
    for path, old, _ in MUTANTS[name].edits:
        assert (Path(__file__).parents[2] / path).read_text().count(old) == 1
