"""Starting the outlook from the forward curve."""
