"""Evaluates expressions with NumPy: parameters before a run, period totals after it, and analyses."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from tbcompile.ir.nodes import Array, Const, Floats, Level, Node, Op, Ref, Var
from tbcompile.ir.operations import VALUES


class Evaluator:
    """Every value has one leading axis, of draws or of rows, which has length 1 where it does not vary.

    `known` holds arrays by their `Array` and variables by their `Var`; `supply` gives the other inputs.
    """

    def __init__(
        self,
        sizes: Mapping[str, int],
        supply: Callable[[Array], Floats],
        known: Mapping[Array | Var, Floats] | None = None,
        operations: Mapping[str, Callable[..., Floats]] | None = None,
    ) -> None:
        self.sizes = sizes
        self.supply = supply
        self.known: dict[Array | Var, Floats] = dict(known) if known else {}
        self.operations = VALUES | dict(operations) if operations else VALUES

    def array(self, array: Array) -> Floats:
        if array not in self.known:
            if array.constant is not None:
                values = array.constant[np.newaxis]
            elif array.expression is None:
                values = self.supply(array)
            else:
                summed = [axis for axis in self.sizes if axis in array.expression.axes - set(array.axes)]
                values = self.over(array.expression, (*array.axes, *summed))
                if summed:
                    with np.errstate(all="ignore"):
                        values = values.sum(axis=tuple(range(-len(summed), 0)))
            self.known[array] = values
        return self.known[array]

    def over(self, node: Node, axes: Sequence[str] = ()) -> Floats:
        """The expression at every level of these axes."""
        with np.errstate(all="ignore"):
            values = self._evaluate(node, tuple(axes))
        shape = (len(values), *(self.sizes[axis] for axis in axes))
        return values if values.shape == shape else np.broadcast_to(values, shape)

    def _evaluate(self, node: Node, axes: tuple[str, ...]) -> Floats:
        match node:
            case Ref(array, index):
                values = self.array(array)
                if index == axes:
                    return values
                positions = (self._positions(position, axes)[0] for position in index)
                shape = (self.sizes[axis] if axis in index else 1 for axis in axes)
                picked: Floats = values[:, *positions]
                return picked.reshape(len(values), *shape)
            case Op(name, arguments):
                return np.asarray(self.operations[name](*(self._evaluate(part, axes) for part in arguments)))
            case Const(value):
                return np.full((1,) * (len(axes) + 1), value, np.float64)
            case Level(index):
                return np.asarray(self._positions(index, axes), np.float64)
            case Var():
                return self.known[node].reshape(-1, *(1,) * len(axes))
        raise AssertionError(node)

    def _positions(self, index: str | int, axes: tuple[str, ...]) -> np.ndarray:
        if isinstance(index, int):
            return np.full((1,) * (len(axes) + 1), index)
        return np.arange(self.sizes[index]).reshape(1, *(-1 if axis == index else 1 for axis in axes))
