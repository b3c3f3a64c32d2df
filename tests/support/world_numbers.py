"""A plain evaluator of expressions, so that worlds can be built and tested without a model."""

import numpy as np

from tbcompile.errors import Code, option_error


class PlainNumbers:
    def value(self, expression):
        if "gamma(" in str(expression) or "poisson(" in str(expression):  # as a model's own numbers do
            raise option_error("this cannot depend on a random draw", "Give a number.", Code.NOT_HERE)
        return float(self.sample(expression, np.random.default_rng(0), 1)[0])

    def sample(self, expression, rng, size, **variables):
        names = {
            "gamma": lambda mean, variance: rng.gamma(mean**2 / variance, variance / mean, size),
            "poisson": lambda mean: rng.poisson(mean, size),
            "exp": np.exp,
            **variables,
        }
        try:
            return np.broadcast_to(np.asarray(eval(str(expression).replace("^", "**"), names), float), size)
        except NameError as error:
            raise option_error(str(error), "Define it.", Code.UNKNOWN_NAME) from None
