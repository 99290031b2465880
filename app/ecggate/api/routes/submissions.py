"""Sending a recording."""

import re
from typing import Annotated, NamedTuple

from fastapi import APIRouter, Header, Query, Request, Response

from ecggate.api.bodies import use_upload
from ecggate.api.dependencies import TheCaller, TheGate, TheLanguage
from ecggate.api.examples import request_body
from ecggate.assessment import Kind
from ecggate.messages.translation import translated
from ecggate.service.options import Options
from ecggate.service.records import Job, StoredAssessment
from ecggate.service.storage.spool import Incoming
from ecggate.service.tasks import Submission

router = APIRouter(tags=["Sending"])


class Door(NamedTuple):
    kind: Kind | None
    summary: str
    examples: tuple[str, ...]


DOORS = (
    Door(None, "Assess any recording, working out its kind", ("stick", "normal")),
    Door("12-lead", "Assess a resting ECG of 12 leads, or the 8 independent ones", ("normal", "swapped-arms")),
    Door("stick", "Assess a hand-held strip of one lead, or limb leads only", ("stick", "stick-af")),
    Door("patch", "Assess a patch or Holter recording of up to 14 days", ("stick",)),
    Door("pulse", "Assess inter-beat intervals, or a PPG waveform", ("intervals", "intervals-af", "ppg")),
)


def _add_route(door: Door) -> None:
    @router.post(
        f"/v1/assessments/{door.kind}" if door.kind else "/v1/assessments",
        name=f"assess_{door.kind or 'any'}".replace("-", "_"),
        summary=door.summary,
        status_code=201,
        response_model=StoredAssessment,
        responses={202: {"model": Job, "description": "Stored and queued. Poll the `Location`."}},
        openapi_extra=request_body(door.examples),
    )
    async def submit(
        request: Request,
        gate: TheGate,
        caller: TheCaller,
        language: TheLanguage,
        options: Annotated[Options, Query()],
        prefer: Annotated[list[str] | None, Header(description="`respond-async` asks for a 202 at once.")] = None,
        idempotency_key: Annotated[str | None, Header(description="A retry gets the first assessment.")] = None,
    ) -> Response:
        """The body is JSON, a form with `file` parts, or a file's bytes. The format is recognised by its content."""
        respond_async = "respond-async" in re.split(r"[\s,;]+", ",".join(prefer or []).lower())

        def send(incoming: Incoming, fields: dict[str, str]) -> StoredAssessment | Job:
            submission = Submission(caller, options.over(fields), door.kind, respond_async)
            return gate.submit(incoming, submission, idempotency_key)

        answer = await use_upload(request, send)
        headers = {"Location": f"/v1/assessments/{answer.id}"}
        if isinstance(answer, StoredAssessment):
            return Response(translated(answer, language).model_dump_json(), 201, headers, "application/json")
        return Response(answer.model_dump_json(), 202, headers | {"Retry-After": "1"}, "application/json")


for _door in DOORS:
    _add_route(_door)
