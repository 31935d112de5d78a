"""Whatever a policy writes to is harmless, or is a fault that names the policy."""

import dataclasses

import pytest

import emu

CASE = {"workload.policy": "regional", "workload.requests": 40, "catalog.titles": 20, "storage.budget_gb": 6}


def slipping(slip, method="place"):
    """Run with a placement that makes this slip, and otherwise always answers alike."""

    class Slip(emu.Placement):
        name = "slip"
        every_s = 3

        def place(self, network, catalog, budget_gb):
            if method == "place":
                slip(self)
            return {"e1": [1, 2]}

        def step(self):
            if method == "step":
                slip(self)

    result = emu.run("tiny", CASE | {"placement": {"policy": "slip"}}, plugins=[Slip])
    return result.summary, result.links, result.nodes, result.conditions


def a_link(policy):
    return policy.network.link("dc", "mcen")


HARMLESS = {
    "popularity": lambda p: p.catalog.popularity.__ipow__(2),
    "sizes": lambda p: p.catalog.size_bytes.fill(1),
    "durations": lambda p: p.catalog.duration_us.fill(1),
    "another array": lambda p: setattr(p.catalog, "popularity", p.catalog.popularity[::-1]),
    "title attributes": lambda p: p.catalog[0].attributes.update(genre="news"),
    "demand": lambda p: p.network.demand.pop("a1", None),
    "an edge less": lambda p: p.network.graph.remove_edges_from([("dc", "mcen")]),
    "an edge's length": lambda p: p.network.graph.edges["dc", "mcen"].update(length=1, mine=2),
    "links": lambda p: p.network.links.clear(),
    "nodes": lambda p: p.network.nodes.clear(),
    "node attributes": lambda p: [node.attributes.update(ring=1) for node in p.network.nodes.values()],
    "sites": lambda p: p.storage.sites.clear(),
    "its own attributes": lambda p: [setattr(owner, "mine", 1) for owner in (p.storage, p.network, p.catalog)],
    "the scenario": lambda p: p.scenario.video.ladder_mbps.clear(),
    "what links carried": lambda p: p.traffic.carried_gb().clear(),
}


@pytest.mark.parametrize("method", ["place", "step"])
@pytest.mark.parametrize("name", HARMLESS)
def test_a_write_to_its_own_copy_changes_nothing(name, method):
    assert slipping(HARMLESS[name], method) == slipping(lambda policy: None)


@pytest.mark.parametrize(
    ("owner", "field"),
    [
        (lambda p: p.storage, "budget_gb"),
        (lambda p: p.storage, "caches"),
        (lambda p: p.network, "changes"),
        (lambda p: p.traffic, "blocked"),
        (lambda p: p.clock, "now_s"),
        *((a_link, field) for field in ("a", "capacity_bps", "delay_us")),
        *((lambda p: p.storage.caches["e1"], field) for field in ("used_bytes", "capacity_bytes", "titles")),
    ],
)
def test_a_write_to_the_engines_state_is_a_named_fault(owner, field):
    with pytest.raises(emu.PolicyError, match=f"placement `slip` .*{field} is read-only"):
        slipping(lambda policy: setattr(owner(policy), field, 0), "step")


@pytest.mark.parametrize(
    "slip",
    [
        lambda p: p.storage.caches.clear(),
        lambda p: p.storage.caches["e1"].titles.clear(),
        lambda p: setattr(a_link(p), "hops", 0),
        lambda p: setattr(p.catalog[0], "size_bytes", 1),
        lambda p: p.catalog.expected.mbps.fill(0),
    ],
)
def test_other_writes_are_faults_of_the_policy_too(slip):
    with pytest.raises(emu.PolicyError, match="placement `slip` raised"):
        slipping(slip, "step")


def routed(remake):
    class ByHand(emu.Routing):
        name = "by-hand"

        def route(self, request, holders, rate_bps):
            route = self.network.nearest_route(request.node, holders, lambda link: link.fits(rate_bps))
            return route and remake(route)

    return emu.run("tiny", {"routing.policy": "by-hand"}, plugins=[ByHand]).summary


def test_a_correct_route_made_by_hand_is_taken():
    assert routed(lambda route: emu.Route(route.nodes, route.links, route.length)) == emu.run("tiny").summary


@pytest.mark.parametrize(
    "remake",
    [lambda route: emu.Route(route.nodes, (), route.length), lambda route: dataclasses.replace(route, length=0)],
)
def test_a_wrong_route_made_by_hand_is_a_named_fault(remake):
    with pytest.raises(emu.PolicyError, match=r"routing `by-hand` broke a rule.*use network\.route"):
        routed(remake)


@pytest.mark.parametrize(("field", "value"), [("chunk", 99), ("ladder_bps", (1,)), ("request", None)])
def test_adaptation_cannot_change_its_viewer(field, value):
    class Meddler(emu.Adaptation):
        name = "meddler"

        def rates(self, viewer):
            setattr(viewer, field, value)
            return [3 * emu.MBPS]

    with pytest.raises(emu.PolicyError, match=r"adaptation `meddler` broke a rule.*read-only"):
        emu.run("tiny", {"adaptation.policy": "meddler"}, plugins=[Meddler])
