"""Checks that turn an estimator's options into what the solvers take."""

import warnings
from collections.abc import Callable
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import LinAlgWarning
from sklearn.metrics.pairwise import chi2_kernel, cosine_similarity

from nystrom_iw.checks._arrays import check_like_source
from nystrom_iw.core.centers._samplers import SAMPLERS
from nystrom_iw.kernels import RBF, Custom, Kernel, Laplacian, Linear, Polynomial
from nystrom_iw.runtime._scalars import is_count, positive_number

KernelLike = str | Kernel | Callable[[np.ndarray, np.ndarray], ArrayLike]
RandomStateLike = int | np.random.Generator | np.random.RandomState | None

NAMED_KERNELS: dict[str, Callable[..., Kernel]] = {
    "rbf": RBF,
    "laplacian": Laplacian,
    "linear": lambda gamma: Linear(),
    "polynomial": Polynomial,
    "poly": Polynomial,
    "cosine": lambda gamma: Custom(cosine_similarity),
    "chi2": lambda gamma: Custom(partial(chi2_kernel, gamma=gamma)),
}
_REFUSED_KERNELS = {
    "precomputed": "works only in WeightedKRR. Use that, or pass the rows as X and a "
    "function k(A, B) as kernel.",
    "sigmoid": "is not positive definite, so the fit may have no minimum. Use 'rbf'.",
    "additive_chi2": "is not positive definite. Use its exponential, 'chi2'.",
}
PAPER_GRIDS = {
    "gammas": (1e-3, 5e-3, 1e-2, 5e-2, 1e-1, 5e-1),
    "lams": tuple(np.geomspace(1e-4, 1, 10)),
}


def check_kernel(kernel: Any, gamma: Any, n_features: int) -> Kernel:
    """Return the kernel object that ``kernel`` and ``gamma`` describe."""
    name = kernel if isinstance(kernel, str) else ""
    default = 1.0 if name == "chi2" else 1 / n_features
    width = default if gamma is None else positive_number(gamma, "gamma")
    if name in NAMED_KERNELS:
        return NAMED_KERNELS[name](gamma=width)
    if name in _REFUSED_KERNELS:
        raise ValueError(f"kernel={name!r} {_REFUSED_KERNELS[name]}")
    if not callable(kernel) or isinstance(kernel, type):
        raise ValueError(
            f"kernel must be one of {', '.join(map(repr, NAMED_KERNELS))}, an instance "
            f"of a class in nystrom_iw.kernels or a callable k(A, B), got {kernel!r}."
        )
    if gamma is not None:
        warnings.warn(
            "gamma has no effect when kernel is an object, a callable or precomputed. "
            "Set the width on the kernel itself.",
            stacklevel=4,
        )
    if any("noise_level" in h.name for h in getattr(kernel, "hyperparameters", ())):
        raise ValueError("Drop kernel's WhiteKernel, and add noise_level / n to lam.")
    return kernel if isinstance(kernel, Kernel) else Custom(kernel)


def check_flag(value: Any, name: str) -> bool:
    """Return a true-or-false option, refusing values such as the string "False"."""
    if isinstance(value, Integral | np.bool_) and value in (0, 1):
        return bool(value)
    raise ValueError(f"{name} must be True or False, got {value!r}.")


def check_n_centers(n_centers: Any) -> int | None:
    """Return the limit on the number of centers, with ``None`` for ``"auto"``."""
    if isinstance(n_centers, str) and n_centers == "auto":
        return None
    if is_count(n_centers):
        return int(n_centers)
    raise ValueError(
        f"n_centers must be 'auto' or a positive integer, got {n_centers!r}."
    )


def check_grid(values: Any, name: str) -> np.ndarray:
    """Return candidate values, or one value, as an array of positive numbers."""
    entries = np.atleast_1d(np.asarray(values, dtype=object))
    if entries.ndim != 1 or not entries.size:
        raise ValueError(f"{name} must be a non-empty list of numbers, got {values!r}.")
    return np.array([positive_number(v, f"Each of {name}") for v in entries])


def check_candidates(values: Any, name: str) -> np.ndarray | None:
    """Return the given grid in increasing order, or ``None`` for the default one."""
    if values is None:
        return None
    if isinstance(values, str):
        if values != "paper":
            raise ValueError(
                f"{name} must be None, 'paper' or a list of numbers, got {values!r}."
            )
        values = PAPER_GRIDS[name]
    return np.unique(check_grid(values, name))


def check_rng(random_state: Any) -> np.random.Generator:
    """Return a generator for a seed, a generator, a ``RandomState`` or ``None``."""
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31)
    try:
        return np.random.default_rng(random_state)
    except (TypeError, ValueError) as error:
        raise ValueError(
            "random_state must be None, a non-negative integer or a NumPy generator, "
            f"got {random_state!r}."
        ) from error


def warn_if_lam_is_lost(lam: float, trace: float) -> None:
    """Warn when ``lam`` is close to the rounding error of the covariance's trace."""
    if np.finfo(np.float64).eps * trace > 1e-4 * lam:
        warnings.warn(
            f"lam={lam:g} is close to the rounding error of the weighted kernel, whose "
            f"values are about {trace:.1g}, so predictions may be inaccurate. "
            "Standardize X, or raise lam.",
            LinAlgWarning,
            stacklevel=4,
        )


def check_centers(centers: Any, X: Any) -> str | np.ndarray:
    """Return a sampler's name, or the given points as float64."""
    if isinstance(centers, str) and centers in SAMPLERS:
        return centers
    if centers is None or np.isscalar(centers) or callable(centers):
        raise ValueError(
            f"centers must be one of {', '.join(map(repr, SAMPLERS))} or an array of "
            f"points, got {centers!r}. The number of centers is n_centers."
        )
    return check_like_source(centers, "centers", X).astype(np.float64)
