"""`emu new`"""

from typing import Annotated

from typer import Argument, Option


def command(
    family: Annotated[str, Argument(help="placement, routing, adaptation, eviction, topology, workload or observer.")],
    name: Annotated[str, Argument(help="The policy's name. my-idea is written to my_idea.py.")],
    package: Annotated[
        bool, Option("--package", metavar="", help="Write a project that pip can install, with a test.")
    ] = False,
) -> None:
    """Write a short, working policy to start from."""
    from emu.teaching.scaffolding import scaffold

    made = scaffold(family, name, package=package)
    *first, check = made.commands
    print(f"Wrote {', '.join(map(str, made.files))}. It works as it is:")
    print(*(f"  {line}" for line in first), sep="\n")
    print(f"When you have changed it, look for faults:\n  {check}")
