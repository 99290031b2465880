"""A data folder as release 0.1.0 wrote it, from simulated recordings, with the answers that it gave. Never edit it."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from ecggate.service.deliveries.courier import Courier
from ecggate.service.jobs.runner import JobRunner
from tests.api.support import ROUTE, created, ended, serving

RELEASED = Path(__file__).parent / "release_0_1_0"
ANSWERS = json.loads((RELEASED / "answers.json").read_text())


def within(expected, found):
    """`found`, without the fields that have been added since."""
    if isinstance(expected, dict) and isinstance(found, dict):
        return {name: within(expected[name], value) for name, value in found.items() if name in expected}
    if isinstance(expected, list) and isinstance(found, list) and len(expected) == len(found):
        return list(map(within, expected, found))
    return found


@pytest.fixture
def settings(embedded_settings):
    settings = embedded_settings()
    shutil.copytree(RELEASED, settings.data_dir)
    with closing(sqlite3.connect(settings.data_dir / "ecggate.db")) as database:
        database.executescript((RELEASED / "ecggate.sql").read_text())
    return settings


def test_a_released_data_folder_opens_whole_and_its_work_goes_on(settings, monkeypatch):
    may_run = []
    run_next = JobRunner.run_next
    monkeypatch.setattr(JobRunner, "run_next", lambda runner: may_run and run_next(runner))
    monkeypatch.setattr(Courier, "start", lambda _courier: None)
    job, *_, twelve_lead = (each["id"] for each in ANSWERS[ROUTE]["items"])
    with serving(settings) as client:
        client.headers["Authorization"] = "Bearer a-key-for-these-tests-only"
        for path, expected in ANSWERS.items():
            assert within(expected, client.get(path).json()) == expected, path
        for document in ("fhir", "hl7"):
            assert "SIM-1" in client.get(f"{ROUTE}/{twelve_lead}/{document}").text

        content = next(RELEASED.glob(f"recordings/*/{twelve_lead}/0")).read_bytes()
        retry = client.post(
            f"{ROUTE}?reference=simulated-12-lead", content=content, headers={"Idempotency-Key": "once"}
        )
        assert created(retry)["id"] == twelve_lead
        assert (
            created(client.post(ROUTE, content=content, params={"repeat_of": twelve_lead}))["policy"]["slow_bpm"] == 35
        )
        may_run.append(True)
        assert ended(client, f"{ROUTE}/{job}")["status"] == "done"
