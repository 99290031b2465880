"""Sums of decision trees, walked all at once."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecggate.leads import Floats


@dataclass(frozen=True)
class Forest:
    """All nodes of all trees in flat arrays. A leaf is its own child."""

    roots: NDArray[np.int32]  #: (n_trees,)
    outputs: NDArray[np.int32]  #: (n_trees,): the output to which each tree adds
    features: NDArray[np.int32]  #: (n_nodes,): twice the feature's column, plus 1 if a missing value goes right
    thresholds: Floats  #: (n_nodes,): a value at or above it goes right
    children: NDArray[np.int32]  #: (n_nodes, 2)
    values: Floats  #: (n_nodes,): a leaf's value, and for any other node the mean of the leaves below it
    bias: Floats  #: (n_outputs,)
    depth: NDArray[np.int32]  #: ()

    def predict(self, rows: Floats) -> Floats:
        """(n_rows, n_outputs) from (n_rows, n_features), which may hold NaN."""
        *_, leaves = self._walk(rows)
        return self.values.take(leaves) @ (self.outputs[:, None] == np.arange(len(self.bias))) + self.bias

    def expected(self) -> Floats:
        """(n_outputs,): the prediction before any feature is known. Adding the contributions gives `predict`."""
        return np.bincount(self.outputs, self.values.take(self.roots), len(self.bias)) + self.bias

    def contributions(self, row: Floats) -> Floats:
        """(n_outputs, n_features): how far each feature moved each output along the paths that one row took."""
        path = np.concatenate(list(self._walk(row[None])))
        cells = self.outputs * len(row) + self.features.take(path[:-1]) // 2
        values = self.values.take(path)
        moves = values[1:] - values[:-1]
        totals = np.bincount(cells.ravel(), moves.ravel(), len(self.bias) * len(row))
        return np.asarray(totals, float).reshape(len(self.bias), -1)

    def _walk(self, rows: Floats) -> Iterator[NDArray[Any]]:
        """The node of every row in every tree, (n_rows, n_trees), level by level."""
        table = np.empty((*rows.shape, 2), np.float32)  # each value twice: a missing one as -inf, then as inf
        np.fmax(rows, -np.inf, out=table[:, :, 0])
        np.fmin(rows, np.inf, out=table[:, :, 1])
        starts = np.arange(0, table.size, 2 * rows.shape[1])[:, None]
        nodes = self.roots[None].repeat(len(rows), axis=0)
        yield nodes
        for _ in range(int(self.depth)):
            goes_right = table.take(starts + self.features.take(nodes)) >= self.thresholds.take(nodes)
            nodes = self.children.take(nodes + nodes + goes_right)
            yield nodes
