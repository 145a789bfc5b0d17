"""Every chapter is run afresh, and must show what its notebook has stored.

``make outputs`` runs on all cores and these tests on one, so agreement also shows that
no output depends on the number of threads.
"""

import pytest

from tools.chapters.labels import targets
from tools.chapters.outputs import differences, execute
from tools.chapters.source import chapter_names, copy_outputs, read_source
from tools.chapters.stored import for_readers, is_current, read_stored, stored_path

#: These start first, so that no worker ends on a long chapter while the other waits.
LONGEST = [
    "real-data",
    "wrong-weights",
    "rates-bounded",
    "rates-unbounded",
    "simulation",
    "first-fit",
    "tuning",
    "cost",
    "trust",
    "centers",
]
NAMES = list(dict.fromkeys(LONGEST + chapter_names()))


@pytest.mark.parametrize("name", NAMES)
def test_a_fresh_run_gives_the_stored_text_and_figures(name):
    source, stored = read_source(name), read_stored(name)
    assert is_current(stored, source), "run make book"
    execute(source)
    assert list(differences(source, stored)) == [], "if this is meant, run make outputs"


def test_each_notebook_is_the_one_that_its_source_gives():
    labels = targets()
    for name in NAMES:
        source = read_source(name)
        copy_outputs(read_stored(name), source)
        written = stored_path(name).read_text("utf-8")
        assert for_readers(name, source, labels) == written, "run make book"
