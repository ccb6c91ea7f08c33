"""The bids that a home has issued: their revisions, their files and their scores."""
