"""The problem as an integer program, for one title at given rents or for a small catalog at once."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint

from emu.planning.distances import Floats
from emu.planning.optimal.problem import Holders, Problem
from emu.planning.solver import milp

NODES = 100  # of branch and bound. The solver's bound holds wherever it stops
SCALE = 1e4  # what serving all from the DC costs the solver, whose tolerances are absolute


class Program:
    """A title has a variable for each site, "holds it", and one for each asker and distance, "no holder this near".

    This is the radius formulation (Cornuéjols, Nemhauser and Wolsey, 1980). It is as tight as one with a variable for
    each asker and site, and far smaller where many sites are equally far.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        at_radius, steps, innermost = [], [], []
        for hops, dc_hops in zip(problem.hops.T, problem.dc_hops, strict=True):
            radii = np.unique(hops[hops < dc_hops])
            at_radius.append(sparse.csr_array(hops == radii[:, None], dtype=float))
            steps.append(np.diff(radii, append=dc_hops))
            innermost.append(np.arange(len(radii)) == 0)
        self._steps, self._innermost = np.concatenate(steps), np.concatenate(innermost).astype(float)
        # No holder within the last radius, and none at this one, means none within this one.
        same = sparse.eye(len(self._steps), format="csr")
        chain = same - sparse.eye(len(self._steps), k=-1, format="csr").multiply(1 - self._innermost[:, None])
        self._rows = sparse.hstack([sparse.vstack(at_radius), chain], format="csr")
        self.variables = self._rows.shape[1]

    def best_holders(self, rents: Floats) -> tuple[Holders | None, float]:
        """The cheapest holders of one title, and a proven bound on their hops plus rents."""
        affordable = rents < self._problem.dc_hops.sum()
        costs = np.append(np.where(affordable, rents, 0), self._steps)
        rule = LinearConstraint(self._rows, lb=self._innermost)
        holders, bound = self._solve(costs[None], [rule], np.append(affordable, np.ones(len(self._steps))))
        return None if holders is None else holders[0], bound

    def best_placement(self) -> tuple[Holders | None, float]:
        """The holders of every title, and a proven bound on the hops of a request."""
        problem, sites = self._problem, np.arange(len(self._problem.sites))
        titles = len(problem.titles)
        takes = sparse.csr_array(
            (1 / problem.room[problem.pool], (problem.pool, sites)), (len(problem.room), self.variables)
        )
        rules = [
            LinearConstraint(sparse.kron(sparse.eye(titles), self._rows), lb=np.tile(self._innermost, titles)),
            LinearConstraint(sparse.kron(problem.size_bytes[None] * SCALE, takes), ub=SCALE),
        ]
        return self._solve(np.outer(problem.popularity, np.append(np.zeros(len(sites)), self._steps)), rules, 1)

    def _solve(self, costs: Floats, rules: list[Any], upper: Floats | int) -> tuple[Holders | None, float]:
        sites, scale = len(self._problem.sites), SCALE / self._problem.dc_hops.sum()
        answer = milp(
            costs.ravel() * scale,
            constraints=rules,
            integrality=np.tile(np.arange(self.variables) < sites, len(costs)),
            bounds=(0, upper),
            options={"node_limit": NODES, "mip_rel_gap": 1e-7},
        )
        if answer.x is None:
            return None, 0.0
        return answer.x.reshape(costs.shape)[:, :sites] > 0.5, max(0.0, answer.mip_dual_bound / scale)
