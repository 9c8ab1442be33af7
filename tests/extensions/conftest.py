from tests.models.conftest import numerical_warnings_are_errors  # noqa: F401
