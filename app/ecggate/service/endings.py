"""How an assessment ends. It ends once, and all that follows from that is in the same transaction."""

from datetime import UTC, datetime
from typing import Any

from sqlalchemy import insert, update
from sqlalchemy.orm import Session

from ecggate.assessment import Assessment
from ecggate.errors import EcgGateError
from ecggate.pipelines import Outcome
from ecggate.service import records, stats
from ecggate.service.database import count_up
from ecggate.service.deliveries import outbox
from ecggate.service.records import UNFINISHED, Failure
from ecggate.service.statements import Executor, Line, Statement
from ecggate.service.tables import AssessmentRow, BeatsRow, TotalRow

_ADD_BEATS = Statement(insert(BeatsRow))


def add_finished(line: Line, row: AssessmentRow, outcome: Outcome) -> None:
    """Insert a new row that has its result already."""
    for name, value in _result(row, outcome.assessment).items():
        setattr(row, name, value)
    records.add(line, row)
    _follow_up(line, row, outcome)


def finish(session: Session, row: AssessmentRow, outcome: Outcome) -> AssessmentRow | None:
    """Save a job's result and give the row as it is now; or None, if it has ended or been erased in the meantime."""
    return _end(session, row.id, _result(row, outcome.assessment), outcome)


def fail(session: Session, assessment_id: str, error: EcgGateError) -> None:
    failure = Failure(code=error.code, cause=error.cause, remedy=error.remedy)
    _end(session, assessment_id, {"status": "failed", "finished_at": datetime.now(UTC), "error": failure.model_dump()})


def _result(row: AssessmentRow, assessment: Assessment) -> dict[str, Any]:
    identity = {"created_at": row.created_at, "repeat_of": row.repeat_of}
    return {
        "status": "done",
        "finished_at": datetime.now(UTC),
        "progress": 1.0,
        "verdict": assessment.verdict,
        "urgent": assessment.urgent,
        "needs_review": assessment.needs_review,
        "result": assessment.model_copy(update=identity).model_dump(mode="json"),
    }


def _end(
    session: Session, assessment_id: str, values: dict[str, Any], outcome: Outcome | None = None
) -> AssessmentRow | None:
    change = update(AssessmentRow).filter_by(id=assessment_id).where(UNFINISHED).values(values)
    if ended := session.scalar(change.returning(AssessmentRow).execution_options(populate_existing=True)):
        _follow_up(session, ended, outcome)
    return ended


def _follow_up(session: Executor, row: AssessmentRow, outcome: Outcome | None) -> None:
    """The counts come last, since on PostgreSQL every other ending waits for their rows until the commit."""
    if outcome and row.has_recording:
        times_s = outcome.beat_times_s.astype("<f8").tobytes()
        _ADD_BEATS.run(session, {"assessment_id": row.id, "times_s": times_s})
    outbox.post(session, row, f"assessment.{row.status}")
    count_up(session, TotalRow, {"kind": row.kind, "outcome": row.verdict or row.status})
    if outcome:
        stats.tally(session, row, outcome.assessment)
