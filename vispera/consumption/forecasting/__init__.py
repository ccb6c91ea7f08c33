"""Running the consumption models, each day as of its own eve."""
