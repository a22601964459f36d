"""A job that will be long says so at its start."""

import re

import pytest
from test_cli import on_a_terminal

from cgq.cli.notice import Notice
from cgq.progress import FORECAST


@pytest.mark.parametrize(
    "options",
    ["--weight jacobi --alpha 1 --beta 2 -n 1000000 --digits 500", "--weight log -n 900 --method determinants"],
)
def test_a_long_job_says_so_before_any_work(options):
    code, screen = on_a_terminal(f"rule {options} -o t.csv", interrupt_at=rb"stops it|%")
    assert code == 130 and re.match(r"This will take about [\d,]+ (minutes|hours|days)\. Ctrl-C stops it", screen)


def test_a_short_job_does_not():
    code, screen = on_a_terminal("rule --weight legendre -n 200")
    assert code == 0 and "will take" not in screen


@pytest.mark.parametrize(
    ("seconds", "text"), [(70, "a minute"), (200, "3 minutes"), (9000, "2 hours"), (123 * 86_400, "120 days")]
)
def test_a_forecast_is_given_once(seconds, text):
    notice = Notice(now=0)
    assert notice.due(FORECAST, 20, 0, now=0) is None
    assert notice.due(FORECAST, seconds, 0, now=0) == f"This will take about {text}. Ctrl-C stops it."
    assert notice.due(FORECAST, seconds, 0, now=1) is None


def test_a_slow_stage_gives_notice_without_a_forecast():
    notice = Notice(now=0)
    reports = [("quick", 0, 100, 0), ("quick", 50, 100, 5), ("slow", 0, 100, 10), ("slow", 1, 100, 12)]
    assert not any(notice.due(*report) for report in reports)
    assert "at least 4 minutes" in notice.due("slow", 2, 100, 15)
