"""Keep every test here away from the user's cache and from the published addresses."""

import pytest

from nystrom_iw.datasets.activity._sets import SETS


@pytest.fixture(autouse=True)
def cache(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("cache")
    monkeypatch.setenv("NYSTROM_IW_DATA", str(folder))
    for name, spec in list(SETS.items()):
        if spec.url:
            # No scheme, so that a download by mistake fails before it opens a socket.
            monkeypatch.setitem(SETS, name, spec._replace(url=f"no/{spec.archive}"))
    return folder
