"""The nouns: network, link, route, catalog, cache and request."""
