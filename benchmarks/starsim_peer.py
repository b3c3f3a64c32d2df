"""A TB model with households and casual contacts, in Starsim. It runs in Starsim's own environment.

It is written as Starsim's own diseases are, and to its advantage: each change of state is scheduled once,
and a death resets the agent in place, so that no array or network is ever rebuilt.
"""

import harness

WEEKS = 52
HOUSEHOLDS = {1: 15, 2: 25, 3: 20, 4: 20, 5: 10, 6: 6, 7: 4}
RATES = {
    "household_rate": 1.5,  # with each member, a year
    "casual_rate": 12.0,
    "infectiousness_variance": 1.0,
    "reinfection": 0.3,
    "progression": 0.08,
    "stabilisation": 0.6,
    "reactivation": 0.001,
    "diagnosis": 1.0,
    "tb_mortality": 0.2,
    "treatment_years": 0.5,
    "mortality": 0.015,
}
SHARES = {"E": 0.025, "L": 0.3, "I": 0.002}
CASUAL_CONTACTS = 10  # a step, in a random network: Starsim's default


def run(people=100_000, years=10, casual="network", seed=1):
    """One run on one core: its `cases`, and its `seconds` and `cpu_seconds`, building included.

    `casual` is "network", where Starsim knows each infector, or "pool", where it does not.
    """
    python = harness.peer_python("starsim", "starsim==3.7.2")
    return harness.isolated(timed_run, python=python, people=people, years=years, casual=casual, seed=seed)


def timed_run(people, years, casual, seed):
    simulate(1000, 0.1, casual, seed)  # compiles Numba's functions
    timing = harness.timed(lambda: simulate(people, years, casual, seed), repeats=1)
    return {"cases": timing.value, "seconds": timing.seconds, "cpu_seconds": timing.cpu_seconds}


def simulate(people, years, casual, seed):
    import numpy as np
    import starsim as ss

    frequencies = np.array(list(HOUSEHOLDS.values()))
    sizes = ss.choice(a=list(HOUSEHOLDS), p=frequencies / frequencies.sum())
    if casual == "pool":
        contacts = ss.MixingPool(name="casual", n_contacts=ss.constant(CASUAL_CONTACTS))
    else:
        contacts = ss.RandomNet(name="casual", n_contacts=CASUAL_CONTACTS)
    beta = {
        "household": RATES["household_rate"] / WEEKS,
        "casual": RATES["casual_rate"] / WEEKS / CASUAL_CONTACTS,
    }
    sim = ss.Sim(
        n_agents=people,
        diseases=tuberculosis(beta),
        networks=[ss.ClusterNet(name="household", cluster_size=sizes), contacts],
        start=0,
        stop=years - 0.5 / WEEKS,
        dt=ss.years(1 / WEEKS),
        rand_seed=seed,
        verbose=0,
    )
    sim.run()
    assert abs(sim.t.npts - years * WEEKS) < 1
    return int(sim.diseases[0].cases)


def tuberculosis(beta):
    import numpy as np
    import starsim as ss

    class Tuberculosis(ss.Infection):
        def __init__(self):
            super().__init__()
            self.define_pars(beta=beta)
            variance = RATES["infectiousness_variance"]
            self.spread = ss.gamma(a=1 / variance, scale=variance)
            self.start, self.outcome, self.wait, self.life = ss.random(), ss.random(), ss.expon(), ss.expon()
            self.define_states(
                ss.BoolState("susceptible", default=True),
                *map(ss.BoolState, ("recent", "latent", "infected", "treated")),
                ss.FloatArr("rel_sus", default=1.0),
                ss.FloatArr("rel_trans", default=1.0),
                *map(ss.FloatArr, ("ti_infected", "ti_next", "ti_dead")),
                reset=True,
                infectious="infected",
            )
            self.cases = 0

        def init_post(self):
            super().init_post()
            everyone = self.sim.people.auids
            self.be_born(everyone)
            state = np.searchsorted(np.cumsum(list(SHARES.values())), self.start.rvs(everyone))
            for number, name in enumerate(("recent", "latent", "infected")):
                self.enter(name, everyone[state == number])
            self.schedule(everyone[state < len(SHARES)])

        def step_state(self):
            due = (self.ti_next <= self.ti + 0.5).uids
            chance = self.outcome.rvs(due)
            recent, latent, active, treated = (
                state[due] for state in (self.recent, self.latent, self.infected, self.treated)
            )
            progresses = chance < RATES["progression"] / (RATES["progression"] + RATES["stabilisation"])
            dies = active & (chance < RATES["tb_mortality"] / (RATES["tb_mortality"] + RATES["diagnosis"]))
            onsets = due[latent | (recent & progresses)]
            self.cases += len(onsets)
            self.enter("infected", onsets)
            self.enter("latent", due[treated | (recent & ~progresses)])
            self.enter("treated", due[active & ~dies])
            self.schedule(due[~dies])
            self.ti_dead[due[dies]] = self.ti
            self.be_born((self.ti_dead <= self.ti + 0.5).uids)

        def set_outcomes(self, uids, sources=None):
            self.enter("recent", uids)
            self.ti_infected[uids] = self.ti
            self.schedule(uids)

        def be_born(self, uids):
            self.enter(None, uids)
            self.ti_next[uids] = np.inf
            self.rel_trans[uids] = self.spread.rvs(uids)
            self.ti_dead[uids] = self.ti + self.life.rvs(uids) * WEEKS / RATES["mortality"]

        def enter(self, name, uids):
            for state in ("recent", "latent", "infected", "treated"):
                getattr(self, state)[uids] = state == name
            self.susceptible[uids] = name in (None, "latent")
            self.rel_sus[uids] = 1 if name is None else RATES["reinfection"]

        def schedule(self, uids):
            rate = np.select(
                [self.recent[uids], self.latent[uids]],
                [RATES["progression"] + RATES["stabilisation"], RATES["reactivation"]],
                RATES["diagnosis"] + RATES["tb_mortality"],
            )
            years = np.where(self.treated[uids], RATES["treatment_years"], self.wait.rvs(uids) / rate)
            self.ti_next[uids] = self.ti + years * WEEKS

    return Tuberculosis()
