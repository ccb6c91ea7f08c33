"""Offline HTML pages and their charts."""
