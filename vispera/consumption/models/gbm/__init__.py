"""One gradient-boosted model over all supply points."""
