"""The pages and terminal text of the consumption jobs."""
