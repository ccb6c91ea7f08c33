from tests.publishers import publishers  # noqa: F401  (a fixture)
