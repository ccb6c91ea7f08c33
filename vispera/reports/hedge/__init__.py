"""The page and terminal text of the hedge."""
