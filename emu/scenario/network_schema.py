"""The `[network]` table, and the nodes and links that every source of a network comes down to."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import ConfigDict, Discriminator, Field, Tag, model_validator

from emu import limits
from emu.scenario.fields import File, Gigabytes, Name, Number, Table, mistake

Role = Literal["dc", "mcen", "mn", "amen", "an", "user"]
ROLES: tuple[Role, ...] = get_args(Role)

# The keys of which a scenario uses one group. An override from one group sets the other groups aside.
SOURCES = (("topology",), ("file",), ("nodes", "links"))


class NodeSpec(Table):
    name: Name
    role: Role
    demand: Annotated[Number, Field(ge=0, le=1e18)] | None = None
    cache_gb: Gigabytes | None = None
    attributes: dict[str, Any] = Field(default_factory=dict)


class LinkSpec(Table):
    a: Name
    b: Name
    gbps: Annotated[Number, Field(ge=1e-9, le=limits.GBPS)] = 10
    hops: Annotated[Number, Field(ge=1e-6, le=limits.HOPS)] = 1
    km: Annotated[Number, Field(ge=0, le=1e9)] | None = None
    delay_ms: Annotated[Number, Field(ge=0, le=1e9)] | None = None
    trace: File | None = None
    attributes: dict[str, Any] = Field(default_factory=dict)


@dataclass(frozen=True)
class Layout:
    """A network as read: unique names, one link a pair of known nodes, and a note for all that was guessed."""

    nodes: list[NodeSpec]
    links: list[LinkSpec]
    notes: list[str]


_FORM = Discriminator(lambda value: "inline" if isinstance(value, list | tuple) else "path")


class NetworkTable(Table):
    """Keys beside `topology` are that policy's options."""

    model_config = ConfigDict(extra="allow")

    topology: str | None = None
    file: File | None = None
    nodes: Annotated[Annotated[list[NodeSpec], Tag("inline")] | Annotated[File, Tag("path")], _FORM] | None = None
    links: Annotated[Annotated[list[LinkSpec], Tag("inline")] | Annotated[File, Tag("path")], _FORM] | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        given = [key for group in SOURCES for key in group[:1] if getattr(self, key) is not None]
        if len(given) > 1:
            raise mistake(given[1], "…", f"cannot stand beside `{given[0]}`; give one source for the network")
        if self.links is not None and self.nodes is None:
            raise mistake("links", "…", "needs `nodes` too")
        return self
