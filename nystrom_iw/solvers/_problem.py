"""What the direct and the iterative solver are both given."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from nystrom_iw.core._basis import Basis
from nystrom_iw.kernels import Kernel
from nystrom_iw.runtime._table import Table


class Problem(NamedTuple):
    """A solver's task: fit y − ``offset`` on a span, and perhaps a constant."""

    table: Table
    kernel: Kernel
    basis: Basis
    lam: float
    offset: np.ndarray
    has_intercept: bool
    #: Whether rounding is likely to spare the representer form.
    is_plain: bool
    #: The label of a progress bar, if one is wanted.
    progress: str | None

    def total(self, function: Callable[..., np.ndarray], **options: Any) -> np.ndarray:
        """Add up ``normal_equations`` or ``residual_pass`` over the rows."""
        return self.table.total(
            function,
            kernel=self.kernel,
            centers=self.basis.centers,
            intercept=self.has_intercept,
            **{"offset": self.offset} | options,
        )
