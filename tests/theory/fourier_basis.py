"""A spline problem in the Fourier basis, cut off after some frequencies."""

import numpy as np


def eigenvalues_of(problem, n_frequencies):
    """Return the diagonal of Σ: the constant, then a cosine and a sine in turn."""
    j = np.arange(1, n_frequencies + 1)
    return np.append(1, np.repeat(j ** (-1 / problem.gamma), 2))


def features_of(problem, X, n_frequencies):
    """Return the coordinates of K(x, ·), one row for each row of ``X``."""
    scales = np.sqrt(2 * eigenvalues_of(problem, n_frequencies)[1:])
    waves = np.exp(2j * np.pi * np.outer(X, range(1, n_frequencies + 1)))
    return np.insert(waves.view(np.float64) * scales, 0, 1, axis=1)


def empirical_covariance_of(problem, X, weights, n_frequencies):
    features = features_of(problem, X, n_frequencies)
    return (weights * features.T) @ features / len(features)


def coordinates_of(problem, n_frequencies):
    """Return the coordinates of f_H. Past frequency 2,048 they are 0."""
    values = np.zeros(2 * n_frequencies + 1)
    cosines = (problem._spectrum ** (problem.r - 0.5) * problem._source)[:n_frequencies]
    values[1 : 2 * len(cosines) : 2] = cosines
    return values
