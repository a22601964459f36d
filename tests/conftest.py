import csv
import json
import os
import shlex
import shutil
import subprocess
import sys
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import hypothesis
import mpmath
import pytest

from cgq.cli.main import run

ROOT = Path(__file__).resolve().parent.parent
CGQ = str(Path(sys.executable).with_name("cgq"))

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
hypothesis.settings.load_profile("seeded")


class Done(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def rows(self):
        assert self.code == 0, self.err
        return list(csv.DictReader(self.out.splitlines()))

    def column(self, name):
        return [row[name] for row in self.rows]

    @property
    def json(self):
        return json.loads(self.out, parse_float=Decimal)

    def refused(self, code, *words):
        """Assert a refusal: its exit code, its words, and nothing on standard output."""
        assert (self.code, self.out) == (code, ""), self.err
        for word in words:
            assert word in self.err


@pytest.fixture(autouse=True)
def _clean_surroundings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("CGQ_WEIGHTS_PATH", raising=False)
    with mpmath.workdps(80):
        yield


@pytest.fixture
def cli(capsys):
    """Run a command line in this process, with any files written first."""

    def call(line, *more, files=None):
        for name, content in (files or {}).items():
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
        code = run([*shlex.split(line), *more])
        return Done(code, *capsys.readouterr())

    return call


def shell(script, **options):
    """Run a script with the installed cgq on the path."""
    path = f"{Path(CGQ).parent}{os.pathsep}{os.environ['PATH']}"
    environment = {key: value for key, value in os.environ.items() if not key.startswith(("MAKE", "MFLAGS"))}
    done = subprocess.run(
        ["bash", "-c", script], env=environment | {"PATH": path}, capture_output=True, text=True, timeout=240, **options
    )
    return Done(done.returncode, done.stdout, done.stderr)


def need(tool):
    """Skip a test whose tool is missing, unless this run is meant to have it."""
    if shutil.which(tool) is None:
        assert tool not in os.environ.get("CGQ_REQUIRED_TOOLS", "").split(), f"{tool} is not installed"
        pytest.skip(f"{tool} is not installed")
