"""A pytest plugin that fails the run if anything was skipped: `pytest -p tests.no_skips`."""

import pytest


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    skipped = reporter.stats.get("skipped", []) if reporter else []
    if skipped and session.exitstatus in (pytest.ExitCode.OK, pytest.ExitCode.NO_TESTS_COLLECTED):
        reporter.write_line(f"\nFailing because {len(skipped)} skipped, and none may.", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
