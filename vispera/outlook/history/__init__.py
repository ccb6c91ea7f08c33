"""The past of each variable, from the store and from the user's tables."""
