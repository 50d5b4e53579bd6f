import json

import pytest

from support import EXAMPLES
from wearline.cli import main

JOB = str(EXAMPLES / "batch_job.toml")


def test_repairs(capsys, tmp_path):
    picture = tmp_path / "repairs.png"
    assert main(["repairs", JOB, "--times", "10", "--format", "json", "--plot", str(picture)]) == 0
    table = json.loads(capsys.readouterr().out)["table"]
    assert table["expected_failures"] == pytest.approx([0.0099633155], abs=1e-10)
    assert picture.stat().st_size > 1000


def test_mission(capsys):
    assert main(["mission", JOB, "--downtime-policy", "repeat", "--format", "json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["completion_probability"] == pytest.approx(0.9514319929)


def test_a_far_time_does_not_hide_the_count_at_a_near_one(capsys):
    assert main(["repairs", JOB, "--times", "10", "1e13"]) == 0
    near = capsys.readouterr().out.splitlines()[-2].split()
    assert near[:2] == ["10", "0.00996332"]
