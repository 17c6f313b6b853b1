import sys

import pytest

from sqgpc.system.jobs import usable_jobs


@pytest.mark.parametrize(("platform", "count"), [("win32", 61), ("linux", 128)])
def test_windows_takes_at_most_61_jobs_whether_asked_for_or_by_default(
    monkeypatch, platform, count
):
    with monkeypatch.context() as patch:
        patch.setattr("os.sched_getaffinity", lambda _: range(128), raising=False)
        patch.setattr(sys, "platform", platform)
        found = usable_jobs(128), usable_jobs(None), usable_jobs(3)
    assert found == (count, count, 3)
