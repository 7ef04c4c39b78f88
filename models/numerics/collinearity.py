"""Belsley's collinearity diagnostics ("A guide to using the collinearity diagnostics", 1991)."""

import numpy as np

LARGEST_CONDITION_INDEX = 30.0  # Belsley's threshold for a strong dependency
LARGE_PROPORTION = 0.5  # and his for a feature's part in one


def standardise(features: np.ndarray) -> np.ndarray:
    """Rows x features, with each column centred and of unit length. One that does not vary becomes zeros."""
    centred = features - features.mean(axis=0)
    lengths = np.sqrt(np.einsum("ij,ij->j", centred, centred))
    varies = lengths > 1e-9 * np.sqrt(len(features)) * np.abs(features).max(axis=0)
    return centred * np.divide(1.0, lengths, out=np.zeros_like(lengths), where=varies)


def diagnose(correlations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Condition indices, ascending, and variance proportions, features x indices, given X'X of standardised features.

    With the singular value decomposition X = U diag(s) V',

        index[j] = max(s) / s[j]
        proportion[i, j] = the share of V[i, j]^2 / s[j]^2 in its sum over j
    """
    eigenvalues, eigenvectors = np.linalg.eigh(correlations)
    eigenvalues = np.maximum(eigenvalues[::-1], 1e-15)
    variances = eigenvectors[:, ::-1] ** 2 / eigenvalues
    return np.sqrt(eigenvalues[0] / eigenvalues), variances / variances.sum(axis=1, keepdims=True)


def independent_features(features: np.ndarray, largest_index: float = LARGEST_CONDITION_INDEX) -> list[int]:
    """The columns that remain once no condition index passes `largest_index`. Put the most wanted columns first.

    A dependency binds the features with over half their variance on the largest index; the last of them is dropped.
    """
    standard = standardise(features)
    correlations = standard.T @ standard
    kept = np.flatnonzero(correlations.diagonal() > 0.5)  # 1 for a column that varies, and otherwise 0
    while len(kept) > 1:
        indices, proportions = diagnose(correlations[kept][:, kept])
        if indices[-1] <= largest_index:
            break
        on_largest = proportions[:, -1]
        dependent = np.flatnonzero(on_largest >= min(LARGE_PROPORTION, on_largest.max()))
        kept = np.delete(kept, dependent[-1])
    return kept.tolist()
