"""Which cache holds which titles."""
