"""How much to buy forward."""
