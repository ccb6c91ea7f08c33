"""The numerics of the theses' models. These modules are slow to import: load them when a model needs them."""
