"""The paper's estimators, on clean arrays. Internal: use the classes.

Every fit minimizes the regularized empirical risk Σ massᵢ (yᵢ − f(xᵢ) − b)² + lam ‖f‖².
``mass`` is the weights divided by n, so its diagonal matrix M is the book's M_w / n,
and lam stands where the book has nλ. ``y`` has shape (n, targets).

The book's equations, in an order of reading:

- the representer form of the full estimator: ``_exact.fit_exact``;
- the span of the centers, and its orthonormal basis: ``_basis.Basis``;
- the two forms of the Nyström estimator: ``_nystrom``;
- their sums over the rows: ``_normal_equations``;
- the trace error: ``_trace_error``;
- leverage scores and the effective dimension: ``centers._leverage.exact_scores``;
- the fit at every λ: ``_path``; and leave-one-out: ``_leave_one_out``.
"""
