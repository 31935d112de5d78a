"""`python -m emu` is the `emu` command."""

from emu.cli.app import main

if __name__ == "__main__":
    main()
