"""The paper's delivery, and its sleeping viewers."""
