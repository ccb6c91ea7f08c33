"""The pages and terminal text of the price jobs."""
