"""Small scenarios for tests: seeded congested meshes, and single links."""

import csv
import random

TITLES = 6


def with_log(case, log, folder):
    """The scenario with these (time_s, node, title, mbps, duration_s) rows as its workload."""
    path = folder / "log.csv"
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([("time_s", "node", "title", "mbps", "duration_s"), *log])
    return case | {"workload": case.get("workload", {}) | {"file": str(path)}}


def with_catalog(case, titles, folder):
    """The scenario with these titles, the most popular first, as a mapping from a name to (size_gb, duration_s)."""
    path = folder / "titles.csv"
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(
            [("title", "size_gb", "duration_s"), *((name, *row) for name, row in titles.items())]
        )
    return case | {"catalog": case.get("catalog", {}) | {"file": str(path)}}


def mesh(seed, *, faults=False, reactive=False):
    """A mesh of thin links with many tied routes, and a log in which many requests share an instant or a phase."""
    rng = random.Random(seed)
    names = rng.sample(["a", "B", "c", "d10", "d9", "e", "f", "g", "zz", "Ü"], rng.randint(5, 10))
    dcs = names[: rng.choice([1, 1, 2])]
    others = names[len(dcs) :]
    nodes = [{"name": name, "role": "dc"} for name in dcs]
    nodes += [{"name": name, "role": rng.choice(["amen", "mcen", "mn", "an"]), "demand": 1} for name in others]
    caches = rng.sample(nodes[len(dcs) :], rng.randint(1, 3))
    for node in caches:
        node["cache_gb"] = rng.randint(1, 2)
    pairs = {frozenset((name, rng.choice(names[:index]))) for index, name in enumerate(names) if index}
    pairs |= {frozenset(rng.sample(names, 2)) for _ in range(rng.randint(2, 14))}
    links = [
        {"a": a, "b": b, "gbps": rng.choice([6, 9, 12, 15, 20, 30]) / 1000, "hops": rng.choice([1, 1, 1, 2, 0.5])}
        for a, b in sorted(map(sorted, pairs))
    ]
    held = {node["name"]: rng.sample(range(1, TITLES + 1), node["cache_gb"]) for node in caches}
    case = {
        "network": {"nodes": nodes, "links": links},
        "catalog": {"title_gb": 1},
        "video": {"ladder_mbps": [3, 6, 12], "chunk_s": 1.5},
        "placement": {"policy": "lce"} if reactive else {"policy": "fixed", "titles": held},
        "storage": {"budget_gb": 0},
        "adaptation": {"policy": rng.choice(["requested-or-lowest", "step-down", "step-down", "requested-only"])},
        "faults": [],
    }
    grain, span = rng.choice([1.5, 0.5, 0.25, 0.001]), rng.choice([15, 40])

    def moment():
        return round(rng.randrange(round(span / grain)) * grain, 3)

    for _ in range(rng.randint(1, 6) * faults):
        link = rng.choice(links)
        victims = [{"link": [link["b"], link["a"]]}] * 2 + [{"node": rng.choice(names)}]
        victims.append({"cache": rng.choice([*held, dcs[0]])})
        repair = {"for_s": rng.choice([0.25, 1.5, 3, 8])} if rng.random() < 0.8 else {}
        case["faults"].append(rng.choice(victims) | {"at_s": moment()} | repair)
    log = [
        (time_s, rng.choice(others), index % TITLES + 1 if index < TITLES else rng.randint(1, TITLES))
        for index, time_s in enumerate(sorted(moment() for _ in range(60)))
    ]
    return case, [(*row, rng.choice([3, 6, 12, 12]), rng.choice([1, 3, 7, 12, 20])) for row in log]


def line(*roles, gbps=1, **keys):
    """A DC and then nodes of these roles in a row, named by their roles, with no caches unless `keys` say so."""
    names = ["dc", *roles]
    links = [{"a": a, "b": b, "gbps": gbps} for a, b in zip(names, roles, strict=False)]
    network = {"nodes": [{"name": name, "role": name} for name in names], "links": links}
    return {"network": network, "placement": {"policy": "none"}} | keys
