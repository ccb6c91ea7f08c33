"""From a file's bytes to rows of text, a module for each format."""
