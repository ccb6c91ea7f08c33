"""The page and terminal text of the open position."""
