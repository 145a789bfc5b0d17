"""Download a data set's archive into a cache, and only when asked to."""

import os
from pathlib import Path

from nystrom_iw.datasets.activity._files import NotFoundError
from nystrom_iw.datasets.activity._sets import ActivitySet
from nystrom_iw.runtime._extras import import_extra


def fetch(spec: ActivitySet, *, download: bool) -> Path:
    """Return the cached archive, after checking its sum. Get it if ``download``."""
    if spec.url is None:
        raise NotFoundError(
            f"{spec.title} has no known direct address. Get {spec.examples} from "
            f"{spec.page}, and give their path."
        )
    pooch = import_extra("pooch", "data")
    cache = os.environ.get("NYSTROM_IW_DATA") or pooch.os_cache("nystrom-iw")
    archive = Path(cache).expanduser() / str(spec.archive)
    if not download:
        if not archive.is_file():
            raise NotFoundError(
                f"{spec.title} is not in the cache, {archive.parent}. Give the path of "
                f"your copy, or pass download=True to get it from {spec.url}."
            )
        if pooch.file_hash(str(archive)) != spec.sha256:
            raise ValueError(
                f"The cached {archive} does not have the expected SHA-256 sum. Ask for "
                "a download to replace it, or give its path to read it as it is."
            )
        return archive
    advice = (
        "Nothing was kept. The address and the sum are as third parties state them, "
        "and may have changed: get the data by hand, and give its path."
    )
    # pooch keeps a cached file whose sum is right. Otherwise it writes to a temporary
    # file, and renames that only if its sum is right.
    try:
        pooch.retrieve(
            spec.url,
            f"sha256:{spec.sha256}",
            fname=archive.name,
            path=archive.parent,
            downloader=pooch.HTTPDownloader(progressbar=True, chunk_size=2**16),
        )
    except OSError as error:
        raise OSError(
            f"The download of {spec.url} failed: {error}. {advice}"
        ) from error
    except ValueError as error:
        raise ValueError(
            f"The file at {spec.url} does not have the SHA-256 sum {spec.sha256}. "
            f"{advice}"
        ) from error
    return archive
