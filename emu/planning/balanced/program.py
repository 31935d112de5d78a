"""The whole problem as one integer program, for a few pieces on a small network. Routing is ideal."""

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint

from emu.planning.balanced.column_generation import SCALE, LoadProgram
from emu.planning.balanced.rounding import fitted
from emu.planning.holdings import Positions
from emu.planning.solver import milp
from emu.units import HOP

NODES = 300  # of branch and bound


def solved(program: LoadProgram) -> Positions:
    """The best whole placement that the solver finds, for the objective of this program."""
    distances, columns, problem = program.routing.distances, program.columns, program.problem
    locations, nodes, arcs = columns.locations, len(distances.names), len(distances.ends)
    sites, pieces = len(locations.sites), len(problem.positions)
    site_nodes = [distances.index[site] for site in locations.sites]

    # A piece has a variable for each arc, the share of its demand that takes it, and one for each site, "holds it".
    # The last variable of all is the highest load.
    flow, holds = np.eye(arcs, arcs + sites), np.eye(sites, arcs + sites, arcs)
    arriving = np.eye(nodes)[:, distances.head] @ flow - np.eye(nodes)[:, distances.tail[nodes:]] @ flow[nodes:]
    loads = flow[columns.limited] * columns.load_per_share[:, None]
    stored = np.eye(len(locations.room))[:, locations.budget] @ holds / locations.room[:, None]
    upper = np.ones(arcs + sites)
    upper[:nodes] = distances.holding(distances.dcs + locations.sites)[0]

    def rule(by_piece: object, rows: object, highest_load: float = 0, **limits: object) -> LinearConstraint:
        matrix = sparse.kron(by_piece, sparse.csr_array(rows))
        return LinearConstraint(sparse.hstack([matrix, np.full((matrix.shape[0], 1), highest_load)]), **limits)

    each, demand = sparse.eye(pieces), np.tile(distances.demand, pieces)
    hops = np.outer(program.ro_weights, distances.arc_lengths / HOP @ flow)
    answer = milp(
        SCALE * np.append(hops * program.prices.hop, 1),
        constraints=[
            rule(each, arriving, lb=demand, ub=demand),
            rule(each, flow[site_nodes] - holds, ub=0),
            rule(problem.size_bytes[None] * SCALE, stored, ub=SCALE),
            rule(problem.weights[None], loads, -1, ub=0),
        ],
        integrality=np.append(np.tile(np.arange(arcs + sites) >= arcs, pieces), False),
        bounds=(0, np.append(np.tile(upper, pieces), np.inf)),
        options={"node_limit": NODES, "mip_rel_gap": 1e-4},
    )
    if answer.x is None:
        return {}
    return fitted(problem, list(answer.x[:-1].reshape(pieces, -1)[:, arcs:] > 0.5), np.arange(pieces))
