"""``CovariateShiftKRR``, whose stages ``_stages`` runs in order. Internal."""
