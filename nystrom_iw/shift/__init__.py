"""The stages of ``CovariateShiftKRR``, a file each. Internal."""
