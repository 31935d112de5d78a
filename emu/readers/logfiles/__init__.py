"""The steps from the files of a log to its requests in time order. `emu.readers.logs` puts them together."""
