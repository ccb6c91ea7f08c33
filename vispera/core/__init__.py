"""What every layer uses: the home, errors, notices, settings, files and parallel work."""
