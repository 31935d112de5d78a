"""From a scenario to a world and its stream of requests."""
