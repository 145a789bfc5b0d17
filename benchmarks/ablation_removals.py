"""How to take each stage and special case out of ``CovariateShiftKRR``.

The library has no switches for this. A removal replaces private names for one fit.
"""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any

import numpy as np

#: For each name in the package, a function from its value to its replacement.
Removal = dict[str, Callable[[Any], Any]]


def _value(value: Any) -> Callable[[Any], Any]:
    return lambda old: value


def _returns(value: Any) -> Callable[[Any], Any]:
    return _value(lambda *args, **options: value)


def _then(change: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda old: lambda *args, **options: change(old(*args, **options))


def _kernels(change: Callable[[Any], Any]) -> Removal:
    return {"shift._stages:learn_families": _then(lambda all: list(map(change, all)))}


def _without(*names: str) -> Removal:
    kept = _then(lambda families: [f for f in families if f.name not in names])
    return {"shift._stages:learn_families": kept}


def _never_compress(*modules: str) -> Removal:
    plain = resolve_name("nystrom_iw.tables._scaling:scale")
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
    "merging copies": {"tables._copies:merge_copies": _returns(None)},
    "finding joins": {"tables._copies:_find_join": _returns(None)},
    "logarithms": {"tables._numbers:_logarithm": _returns((0.0, 0.0))},
    "cycles of dates": {"tables._numbers:_cycles": _returns(())},
    "effects of categories": {"tables._encoding:learn_effects": _then(_no_effects)},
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
    "the wide Gaussian": _without("wide rbf"),
    "both Gaussians": _without("rbf", "wide rbf"),
    "the Matérn": _without("matern"),
    "the Laplacian": _without("laplacian"),
    "racing": {"shift.fit._screening:_PRUNING_ROWS": _value(np.inf)},
    "screening": {"shift.fit._screening:_SCREENING_ROWS": _value(np.inf)},
    "growing": {"shift.fit._budget:_MOST_CENTERS": _value(0)},
    "flattened scores": {"shift.fit._bench:_STEADY_ROWS": _value(0)},
    "averaging": {"shift.fit._shares:gap_variance": _returns(0.0)},
    "the prior against weighting": {
        "shift.fit._shares:_ODDS_AGAINST_WEIGHTING": _value(1.0)
    },
    "the consensus": {"shift.fit._shares:doubts": _then(np.zeros_like)},
    "the consensus and the wide Gaussian": _without("wide rbf")
    | {"shift.fit._shares:doubts": _then(np.zeros_like)},
    "the consensus and both Gaussians": _without("rbf", "wide rbf")
    | {"shift.fit._shares:doubts": _then(np.zeros_like)},
    "limits of the predictions": {
        "shift.fit._average:_label_limits": _then(lambda a: a + [[-1e99], [1e99]])
    },
    "the joint test of overlap": {
        "shift.overlap._region:is_beyond": _value(lambda X, _: np.zeros(len(X), bool))
    },
    "the error model": {"shift.trust._error_model:fit_log_linear": _then(_one_size)},
    "doubt outside the source": {"shift.trust._error_model:_doubt": _returns(0.0)},
}
#: A long table is dear, so only these are tried there, and they are not on small ones.
OF_LONG_TABLES = "screening", "growing"
#: These are tried on both.
OF_ALL_TABLES = "averaging", "the consensus", "the wide Gaussian", "both Gaussians"
#: The steps worth a cache.
DEAR_STEPS = (
    "shift._stages:find_weights",
    "shift._stages:compare_tables",
    "shift.fit._kernels:learn_scales",
    "shift.fit._screening:choose_subspace",
    "shift.fit._candidates:coordinates",
    "shift.fit._candidates:fit_path",
    "shift.fit._candidates:held_out_residuals",
)
