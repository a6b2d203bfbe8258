from hypothesis import HealthCheck, settings

pytest_plugins = ["tests.clusters"]

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_make_parametrize_id(val, argname):
    """Compressed bytes hold the time, and parallel workers must agree on the names of the tests."""
    return argname if isinstance(val, bytes) else None
