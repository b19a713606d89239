"""Two classifiers that guess labels from features. Each is judged on labels that it was not trained on."""

from __future__ import annotations

from functools import cache, partial
from typing import Any

import numpy as np
from scipy import sparse

from ...errors import JacdError
from ...parallel import side_by_side

_LINEAR_FOLDS = 8
_RIDGE = 5.0  # a class of a feature counts once it has been seen about this often
_RUN = 32  # labels that go to one fold together, so that a burst cannot be learned from itself
_FEW_LABELS = 4000  # below this, more folds leave more to learn from
_MOST_TRAINED = 1 << 15
_LEAST_OF_A_KIND = 10


def linear_hits(symbols: np.ndarray, classes: list[np.ndarray]) -> np.ndarray:
    """Which labels a ridge regression guesses. Each of `classes` is a small integer a label."""
    offsets = np.cumsum([0] + [column.max() + 1 for column in classes])
    columns = np.stack([column + offset for column, offset in zip(classes, offsets)], axis=1)
    rows = np.arange(0, columns.size + 1, len(classes))
    features = sparse.csr_matrix((np.ones(columns.size), columns.ravel(), rows), (len(symbols), offsets[-1]))
    targets = sparse.csr_matrix((np.ones(len(symbols)), symbols, np.arange(len(symbols) + 1)))
    folds = [slice(fold, None, _LINEAR_FOLDS) for fold in range(_LINEAR_FOLDS)]
    parts = [features[fold] for fold in folds]
    grams = [(part.T @ part).toarray() for part in parts]
    moments = [(part.T @ targets[fold]).toarray() for part, fold in zip(parts, folds)]
    gram, moment = sum(grams) + _RIDGE * np.eye(offsets[-1]), sum(moments)
    hits = np.empty(len(symbols), bool)
    for fold, part, own_gram, own_moment in zip(folds, parts, grams, moments):
        weights = np.linalg.solve(gram - own_gram, moment - own_moment)
        hits[fold] = (part @ weights).argmax(axis=1) == symbols[fold]
    return hits


@cache
def load_boosting() -> tuple[Any, Any]:
    """The classifier and the control of its threads. They take a second to import, so only on demand."""
    try:
        from sklearn.ensemble import HistGradientBoostingClassifier
        from threadpoolctl import ThreadpoolController
    except ImportError as error:
        raise JacdError(
            f"a key's length cannot be accounted for without scikit-learn ({error}): "
            "install python3-sklearn, or scikit-learn with pip"
        ) from None
    return HistGradientBoostingClassifier, ThreadpoolController()


def _boosted_guesses(features: np.ndarray, bit: np.ndarray, unseen: np.ndarray) -> np.ndarray:
    if min(bit.sum(), len(bit) - bit.sum()) < _LEAST_OF_A_KIND:
        return np.full(len(unseen), 2 * bit.sum() > len(bit))
    classifier, threads = load_boosting()
    informative = np.isfinite(features).any(axis=0)
    # Training goes on for as long as it learns, which is long only where labels have an intricate cause.
    model = classifier(
        learning_rate=0.2,
        max_iter=200,
        max_leaf_nodes=24,
        min_samples_leaf=_LEAST_OF_A_KIND,
        l2_regularization=1.0,
        max_bins=63,
        early_stopping=True,
        n_iter_no_change=5,
        tol=2e-4,
        random_state=0,
    )
    with threads.limit(limits=1, user_api="openmp"):  # more would fight a running flowgraph for the cores
        return model.fit(features[:, informative], bit).predict(unseen[:, informative])


def boosted_hits(bits: np.ndarray, features: np.ndarray) -> np.ndarray:
    """Which labels gradient-boosted trees guess, a bit at a time. Both have a row for each label."""
    count = len(bits)
    folds = 4 if count < _FEW_LABELS else 2
    fold_of = np.arange(count) // min(_RUN, count // (2 * folds)) % folds
    known = np.column_stack([features.astype(np.float32, copy=False), bits.astype(np.float32)])

    def misses(plane: int, fold: int) -> np.ndarray:
        tested, trained = np.flatnonzero(fold_of == fold), np.flatnonzero(fold_of != fold)
        trained, given = trained[:: -(-len(trained) // _MOST_TRAINED)], known[:, : features.shape[1] + plane]
        guesses = _boosted_guesses(given[trained], bits[trained, plane], given[tested])
        return tested[guesses != bits[tested, plane]]

    hits = np.ones(count, bool)
    for missed in side_by_side(partial(misses, *each) for each in np.ndindex(bits.shape[1], folds)):
        hits[missed] = False
    return hits
