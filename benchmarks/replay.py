"""A cache for the dear steps of a fit, which still charges their time.

Two fits of an ablation share most of their work. A step that sees the same arguments
again returns its old result, and the clock moves on by the time that it took then.
"""

import hashlib
import io
import pickle
import time
from collections.abc import Callable
from typing import Any

import numpy as np


class Replay:
    """The results of earlier calls, and a CPU clock that ignores the cache."""

    def __init__(self, seed: int) -> None:
        self._seed, self._offset = seed, 0.0
        self._results: dict[Any, tuple[Any, float]] = {}
        self._known: set[int] = set()

    def clock(self) -> float:
        return time.process_time() + self._offset

    def _key(self, *arguments: Any) -> bytes:
        known, file = self._known, io.BytesIO()

        class Pickler(pickle.Pickler):
            def persistent_id(self, part: Any) -> int | None:
                return id(part) if id(part) in known else None

        Pickler(file).dump(arguments)
        return hashlib.sha1(file.getbuffer()).digest()

    def wrap(self, step: Callable[..., Any], *, is_fresh: bool) -> Callable[..., Any]:
        """Return ``step`` with a cache, unless it ``is_fresh``, and its own draws.

        With its own draws, its result does not depend on which steps ran before it.
        """

        def replayed(*given: Any, **options: Any) -> Any:
            own, start = np.random.default_rng(self._seed), self.clock()
            args = [own if isinstance(a, np.random.Generator) else a for a in given]
            options |= {"rng": own} if "rng" in options else {}
            if is_fresh:
                return step(*args, **options)
            if (key := (step, self._key(args, options))) not in self._results:
                begin = self.clock()
                result = step(*args, **options)
                self._results[key] = result, self.clock() - begin
                parts = result if isinstance(result, tuple) else [result]
                self._known.update(map(id, parts))
            result, seconds = self._results[key]
            self._offset += start + seconds - self.clock()
            return result

        return replayed
