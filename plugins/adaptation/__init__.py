"""At which rate a chunk is fetched."""
