"""Derivatives of the equations at one state, carried forwards through every array as sparse matrices."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from sympy import Expr

from tbcompile.ir.equations import Equations, Term
from tbcompile.ir.evaluate import Evaluator
from tbcompile.ir.nodes import ONE, Array, Index, Next, Node, ancestry, arrays_in

_NEGLIGIBLE = 1e-30  # of a row's largest entry; such entries would only make the matrices dense


class Jacobian:
    """Each of `seeds` has a row for each cell of its array, and a column for each direction of change."""

    def __init__(self, equations: Equations, at: Evaluator, seeds: Mapping[Array, Any]) -> None:
        self.equations, self.at, self.graph = equations, at, equations.program.graph
        self._directions: int = next(iter(seeds.values())).shape[1]
        self._known = dict(seeds)

    def of_term(self, term: Term, times: Node = ONE) -> Any:
        """Over its target's cells. `times` multiplies the derivative, and is not differentiated."""
        for array in ancestry(arrays_in(self.equations.node(term.expression))):  # each after those it needs
            if array not in self._known and array.expression and self._known.keys() & array.parents:
                axes = self.graph.ordered({*array.axes, *array.expression.axes})
                self._known[array] = self._chained(self.equations.definition(array), array, array.axes, axes)
        return self._chained(term.expression, term.target, term.index, term.axes, times)

    def _chained(
        self,
        expression: Expr,
        target: Array,
        index: Sequence[Index | Next],
        axes: Sequence[str],
        times: Node = ONE,
    ) -> Any:
        """The chain rule. Entries that fall on one cell add up, which differentiates a sum over strata."""
        total, rows = sparse.csr_array((target.size, self._directions)), self.graph.cells(target, axes, index)
        for element, partial in self.equations.partials(expression, self._known).items():
            with np.errstate(all="ignore"):
                values = (self.at.over(partial, axes)[0] * self.at.over(times, axes)[0]).ravel()
            kept, columns = values != 0, self.graph.cells(element.array, axes, element.index)
            shape = target.size, element.array.size
            step = sparse.csr_array((values[kept], (rows[kept], columns[kept])), shape)
            total = total + step @ self._known[element.array]
        largest = np.repeat(abs(total).max(axis=1).toarray().ravel(), np.diff(total.indptr))
        total.data[np.abs(total.data) < _NEGLIGIBLE * largest] = 0
        total.eliminate_zeros()
        return total
