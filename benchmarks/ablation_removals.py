"""How to take each stage and special case out of ``CovariateShiftKRR``.

The library has no switches for this. A removal replaces private names for one fit.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pkgutil import resolve_name
from typing import Any
from unittest.mock import patch

import numpy as np

#: For each name in the package, a function from its value to its replacement.
Removal = dict[str, Callable[[Any], Any]]


def _value(value: Any) -> Callable[[Any], Any]:
    return lambda old: value


def _returns(value: Any) -> Callable[[Any], Any]:
    return _value(lambda *args, **options: value)


def _then(change: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda old: lambda *args, **options: change(old(*args, **options))


def _constant(name: str, value: Any) -> Removal:
    return {f"shift._constants:{name}": _value(value)}


def _kernels(change: Callable[[Any], Any]) -> Removal:
    return {"shift._stages:learn_families": _then(lambda all: list(map(change, all)))}


def _no_kernel(shape: str) -> Removal:
    kept = _then(lambda families: [f for f in families if f.shape != shape])
    return {"shift._stages:learn_families": kept}


def _never_compress(*modules: str) -> Removal:
    plain = resolve_name("nystrom_iw.shift.tables._scaling:scale")
    scale = _value(lambda X, scaling, compress=False: plain(X, scaling))
    return {f"{module}:scale": scale for module in modules}


def _no_effects(effects: Any) -> Any:
    levels = effects.levels._replace(table=0 * effects.levels.table, fill=None)
    features = [0 * effects.features[0]]
    return effects._replace(
        levels=levels, features=features, is_first=effects.is_first & False
    )


def _one_size(fit: Any) -> Any:
    return fit._replace(coef=0 * fit.coef, intercept=0.0, held_out=0 * fit.held_out)


REMOVALS: dict[str, Removal] = {
    "merging copies": {"shift.tables._copies:merge_copies": _returns(None)},
    "finding joins": {"shift.tables._copies:_find_join": _returns(None)},
    "logarithms": {"shift.tables._numbers:_logarithm": _returns((0.0, 0.0))},
    "cycles of dates": {"shift.tables._numbers:_cycles": _returns(())},
    "effects of categories": {
        "shift.tables._encoding:learn_effects": _then(_no_effects)
    },
    "weights": {
        "shift._stages:find_weights": _then(lambda w: type(w)(*map(np.ones_like, w)))
    },
    "a bandwidth for each feature": {
        "shift._stages:learn_families": lambda old: (
            lambda sample, ties, *rest: old(sample, 0 * ties, *rest)
        )
    },
    "the linear trend": _kernels(lambda family: family._replace(trend=0.0)),
    "compressed tails": _never_compress("shift.fit._kernels", "shift.fit._average"),
    "taming wild labels": {"shift.fit._evidence:_tamed": _value(lambda a, b, y: y)},
    "the Gaussian": _constant("GAUSSIAN_LEAD", np.inf),
    "the Matérn": _no_kernel("matern"),
    "the Laplacian": _no_kernel("laplacian"),
    "pruning the exponents": _constant("PRUNING_ROWS", np.inf),
    "screening": _constant("SCREENING_SHARE", 1)
    | _constant("SCREENING_ROWS", (0, None)),
    "more centers": _constant("MOST_CENTERS", 0),
    "leaving out a row's center": {
        "shift.fit._candidates:_own_centers": _then(lambda own: np.full_like(own, -1))
    },
    "the floor under λ": {"shift.fit._candidates:Candidate.safest": _value(0)},
    "flattened scores": _constant("STEADY_ROWS", 0),
    "averaging": {
        "shift.fit._shares:plausible_shares": _then(lambda s: 1.0 * (s == s.max()))
    },
    "the prior against weighting": _constant("ODDS_AGAINST_WEIGHTING", 1.0),
    "limits of the predictions": {
        "shift.fit._average:_limits": _then(lambda a: a + [[-np.inf], [np.inf]])
    },
    "the joint test of overlap": {
        "shift.overlap._region:is_beyond": _value(lambda X, _: np.zeros(len(X), bool))
    },
    "the error model": {"shift.trust._error_model:fit_log_linear": _then(_one_size)},
    "doubt outside the source": {"shift.trust._error_model:_doubt": _returns(0.0)},
}
#: Intervals that are as wide for one row as for any other.
CONSTANT_WIDTH = REMOVALS["the error model"] | REMOVALS["doubt outside the source"]
#: A long table is dear, so only these are tried there, and they are not on small ones.
OF_LONG_TABLES = "screening", "more centers"
#: The steps worth a cache.
DEAR_STEPS = (
    "shift._stages:find_weights",
    "shift._stages:compare_tables",
    "shift.fit._kernels:learn_scales",
    "shift.fit._candidates:choose_centers",
    "shift.fit._candidates:fit_path",
    "shift.fit._candidates:held_out_residuals",
)


@contextmanager
def without(removal: Removal) -> Iterator[None]:
    """Put the ``removal`` in force."""
    with ExitStack() as stack:
        for name, change in removal.items():
            new = change(resolve_name(f"nystrom_iw.{name}"))
            stack.enter_context(patch(f"nystrom_iw.{name.replace(':', '.')}", new))
        yield
