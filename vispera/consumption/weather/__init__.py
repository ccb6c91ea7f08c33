"""The temperatures that a forecast may know, and how each supply point responds to them."""
