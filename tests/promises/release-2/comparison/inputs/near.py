from emu import Placement, hookimpl


class Near(Placement):
    """The first titles, in one cache."""

    name = "near"

    def place(self, network, catalog, budget_gb):
        from sizes import TITLES

        return {"e1": catalog[:TITLES]}


@hookimpl
def emu_policies():
    return [Near]
