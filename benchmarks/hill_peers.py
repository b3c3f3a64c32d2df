"""The Hill model written by hand for heyoka, diffrax and scipy, with the draws that every contender runs."""

import math
from functools import cache, partial

import harness
import numpy as np

START, END = 2000.0, 2100.0
OUTPUTS = ["incidence", "active_tb_cost", "latent_tb_cost"]
RANGES = {
    "beta": (8.0, 12.0),
    "p": (0.053, 0.137),
    "q": (0.569, 0.825),
    "f": (0.157, 0.232),
    "sigma_L": (0.015, 0.086),
    "mu_d": (0.071, 0.231),
}
CHECKED_DRAWS = 64  # errors are measured on the first draws
SCALES = (1.0, 1e3, 1e6)  # a peer's absolute tolerance is rtol times whichever of these is fastest

MU, NU_L, SIGMA_F, PHI = (1 / 78, 1 / 53), (0.0014, 0.0010), (1.296, 1.301), (1.114, 1.167)
OWN, REACTIVATED, CASES, PEOPLE = (0.965, 0.985), (0.667, 0.780), (8714, 7554), (250e6, 31.4e6)
NU_F, RHO, ALPHA, G, X = 1.5, 0.018, 0.005, 0.0047, 0.111
COST_ACTIVE, COST_LATENT, DISCOUNT = 0.51 * 2985 + 0.49 * 25495, 403.45 / (0.9 * 0.64), math.log(1.03)


def draws(count):
    """One row a draw, one column for each of RANGES. A longer sample starts with a shorter one."""
    low, high = np.array(list(RANGES.values())).T
    return np.random.default_rng(1).uniform(low, high, (count, len(RANGES)))


def initial(draw):
    _, _, q, _, _, mu_d = draw
    state = []
    for origin in (0, 1):
        acute = (1 - REACTIVATED[origin]) * CASES[origin] / NU_F
        chronic = REACTIVATED[origin] * CASES[origin] / NU_L[origin]
        ill = CASES[origin] / (MU[origin] + mu_d + PHI[origin])
        state += [PEOPLE[origin] - acute - chronic - ill, acute, chronic, q * ill, (1 - q) * ill]
    return [*state, 0.0, 0.0]


def derivative(t, state, draw, exp):
    """Scalar arithmetic, which is the fastest form for both peers at this size."""
    beta, p, q, f, sigma_l, mu_d = draw
    s0, f0, l0, i0, j0, s1, f1, l1, i1, j1, _, _ = state
    n0, n1 = s0 + f0 + l0 + i0 + j0, s1 + f1 + l1 + i1 + j1
    open0, open1 = 1 - OWN[0], 1 - OWN[1]
    shared = (open0 * i0 + open1 * i1) / (open0 * n0 + open1 * n1)
    force0, force1 = beta * (OWN[0] * i0 / n0 + open0 * shared), beta * (OWN[1] * i1 / n1 + open1 * shared)
    infected0, infected1 = force0 * s0, force1 * s1
    reinfected0, reinfected1 = X * p * force0 * l0, X * p * force1 * l1
    onset0, onset1 = NU_F * f0 + NU_L[0] * l0, NU_F * f1 + NU_L[1] * l1
    cured0, cured1 = SIGMA_F[0] * f0 + sigma_l * l0, SIGMA_F[1] * f1 + sigma_l * l1
    exit0, exit1 = MU[0] + mu_d + PHI[0], MU[1] + mu_d + PHI[1]
    arrivals, discount = ALPHA * (n0 + n1), exp(-DISCOUNT * (t - 1999.2))
    return [
        RHO * (n0 + n1) + cured0 + PHI[0] * (i0 + j0) - infected0 - MU[0] * s0,
        p * infected0 + reinfected0 - (MU[0] + NU_F + SIGMA_F[0]) * f0,
        (1 - p) * infected0 - reinfected0 - (MU[0] + NU_L[0] + sigma_l) * l0,
        q * onset0 - exit0 * i0,
        (1 - q) * onset0 - exit0 * j0,
        (1 - f) * arrivals + cured1 + PHI[1] * (i1 + j1) - infected1 - MU[1] * s1,
        G * p * f * arrivals + p * infected1 + reinfected1 - (MU[1] + NU_F + SIGMA_F[1]) * f1,
        (1 - G * p) * f * arrivals + (1 - p) * infected1 - reinfected1 - (MU[1] + NU_L[1] + sigma_l) * l1,
        q * onset1 - exit1 * i1,
        (1 - q) * onset1 - exit1 * j1,
        COST_ACTIVE * (onset0 + onset1) * discount,
        COST_LATENT * (cured0 + cured1) * discount,
    ]


def outputs(states):
    """OUTPUTS by draw, from final states by draw."""
    y = np.asarray(states).T
    onset = NU_F * (y[1] + y[6]) + NU_L[0] * y[2] + NU_L[1] * y[7]
    return np.stack([1e6 * onset / y[:10].sum(axis=0), y[10], y[11]], axis=1)


def solve_with_odeint(sample, rtol, atol):
    from scipy.integrate import odeint

    def slope(state, t, draw):
        return derivative(t, state.tolist(), draw, math.exp)

    settings = {"rtol": rtol, "atol": atol, "mxstep": 100_000}
    return outputs([odeint(slope, initial(d), [START, END], (d,), **settings)[-1] for d in sample.tolist()])


def exact():
    return solve_with_odeint(draws(CHECKED_DRAWS), 1e-13, 1e-10)


def error(values, truth):
    """The largest relative error of any output of any checked draw."""
    return float(np.abs(np.asarray(values)[:CHECKED_DRAWS] / truth - 1).max())


def matching_tolerance(solve, truth, target, tolerances, scale=1.0):
    """The strictest tolerance whose error is no smaller than `target`, which favours the peer."""
    chosen = None
    for rtol in tolerances.tolist():
        measured = error(solve(draws(CHECKED_DRAWS), rtol, rtol * scale), truth)
        if chosen and measured < target:
            break
        chosen = {"rtol": rtol, "atol": rtol * scale, "error": measured}
    return chosen


def matching_tolerances(solve, truth, target):
    """The fastest of those for each absolute tolerance."""
    tolerances = 10 ** -np.arange(4, 13, 0.25)
    candidates = [matching_tolerance(solve, truth, target, tolerances, scale) for scale in SCALES]
    return min(candidates, key=lambda match: time_a_draw(solve, draws(CHECKED_DRAWS), match)["cpu_seconds"])


def time_a_draw(solve, sample, match):
    timing = harness.timed(partial(solve, sample, match["rtol"], match["atol"]))
    return {**match, "seconds": timing.seconds / len(sample), "cpu_seconds": timing.cpu_seconds / len(sample)}


def time_odeint(count, truth, target):
    return time_a_draw(solve_with_odeint, draws(count), matching_tolerances(solve_with_odeint, truth, target))


def diffrax_solver(method):
    import diffrax
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)
    term = diffrax.ODETerm(lambda t, state, draw: jnp.stack(derivative(t, state, draw, jnp.exp)))

    def one(draw, rtol, atol):
        controller = diffrax.PIDController(rtol=rtol, atol=atol)
        start = jnp.array(initial(draw))
        solution = diffrax.diffeqsolve(
            term, getattr(diffrax, method)(), START, END, None, start, draw, stepsize_controller=controller
        )
        return solution.ys[-1]

    batch = jax.jit(jax.vmap(one, in_axes=(0, None, None)))

    def solve(sample, rtol, atol, size=CHECKED_DRAWS):
        parts = [batch(sample[first : first + size], rtol, atol) for first in range(0, len(sample), size)]
        return outputs(np.concatenate(parts))

    return solve


def time_diffrax(count, truth, target, methods, sizes):
    """Seconds a draw for each method and batch size, after compiling. `count` is a multiple of each size."""
    sample, trials = draws(count), []
    for method in methods:
        solve = diffrax_solver(method)
        match = matching_tolerances(solve, truth, target)
        for size in sizes:
            solve(sample[:size], match["rtol"], match["atol"], size)
            trials.append(
                time_a_draw(partial(solve, size=size), sample, match) | {"method": method, "batch": size}
            )
    return trials


def heyoka_solver(size, is_scaled):
    """Its tolerance is relative to the largest state, so it may gain if each is in a unit of its own size."""
    import heyoka

    state = heyoka.make_vars(*(f"y{number}" for number in range(12)))
    middle = np.array(list(RANGES.values())).mean(axis=1)
    units = np.array([*initial(middle)[:10], 1e9, 1e9] if is_scaled else [1.0] * 12)
    scaled = [y * unit for y, unit in zip(state, units.tolist(), strict=True)]
    slopes = derivative(heyoka.time, scaled, [heyoka.par[number] for number in range(6)], heyoka.exp)
    system = [(y, slope * (1 / unit)) for y, slope, unit in zip(state, slopes, units.tolist(), strict=True)]

    @cache
    def integrator(tolerance):
        return heyoka.taylor_adaptive_batch(system, np.ones((12, size)), tol=tolerance, fast_math=True)

    def solve(sample, rtol, atol):
        taylor = integrator(rtol)
        states = np.array(np.broadcast_arrays(*initial(sample.T))) / units[:, np.newaxis]
        current, parameters, given = taylor.state, taylor.pars, sample.T
        for first in range(0, len(sample), size):
            current[:], parameters[:] = states[:, first : first + size], given[:, first : first + size]
            taylor.set_time(START)
            taylor.propagate_until(END)
            states[:, first : first + size] = current
        return outputs(states.T * units)

    return solve


def time_heyoka(count, truth, target, sizes):
    """Seconds a draw for each batch size, scaled and not, after compiling. Each divides CHECKED_DRAWS."""
    sample, trials = draws(count), []
    for is_scaled in (False, True):
        # Its order is all that the tolerance decides, and that rises by one with each factor of e squared.
        match = matching_tolerance(
            heyoka_solver(sizes[0], is_scaled), truth, target, np.exp(-np.arange(5, 35, 2))
        )
        for size in sizes:
            solve = heyoka_solver(size, is_scaled)
            solve(sample[:size], match["rtol"], match["atol"])
            trials.append(time_a_draw(solve, sample, match) | {"batch": size, "is_scaled": is_scaled})
    return trials
