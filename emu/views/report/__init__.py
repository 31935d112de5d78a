"""`emu report`: a result as one HTML page that needs no network."""
