"""The customers' load. `panel.py` says who is in it, `block.py` reads curves, and `cells.py` fills them."""
