"""The page and terminal text of the outlook."""
