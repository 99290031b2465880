"""What lets a result find its patient and its order. No check ever sees it."""

import re
from datetime import datetime
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ecggate.recording import OPTION_NAMES

__all__ = ["OPTION_NAMES", "Identifiers", "Line", "OrderReference", "Uid"]

Line = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f\x7f]*$")]
Uid = Annotated[str, Field(max_length=64, pattern=r"^[0-9]+\.[0-9.]+$")]  # laxer than the standard, as real carts are


class OrderReference(BaseModel):
    """A FHIR reference to an order: a literal one, or the `system` and `value` of an identifier."""

    reference: Line | None = None
    system: Line | None = None
    value: Line | None = None


class Identifiers(BaseModel):
    """Whose recording it is, and for which order."""

    model_config = ConfigDict(frozen=True, from_attributes=True)

    patient_id: Line | None = None
    patient_issuer: Line | None = Field(default=None, description="Who gave the id: a name, an OID or a URI.")
    patient_name: Line | None = Field(default=None, description="`Family^Given^Middle^Prefix^Suffix`, as in DICOM.")
    accession_number: Line | None = None
    study_uid: Uid | None = None
    recorded_at: datetime | None = Field(default=None, description="Without a zone, it is the cart's local time.")
    fhir_subject: Line | None = None
    fhir_orders: list[OrderReference] = []

    @classmethod
    def of_valid(cls, **found: Any) -> Self:
        """Leaves out what is empty or malformed, since that is no reason to refuse an ECG."""
        try:
            return cls.model_validate(found)
        except ValidationError as error:
            faulty = {fault["loc"][0] for fault in error.errors()}
            return cls.model_validate({name: value for name, value in found.items() if name not in faulty})

    def overruled_by(self, given: dict[str, str]) -> Self:
        """With the request's own values. If those name another patient or order, the two are never mixed."""
        kept = dict(self)
        if self._contradicts(given, "patient_id"):
            kept = {"recorded_at": self.recorded_at}
        elif self._contradicts(given, "accession_number"):
            kept["fhir_orders"] = []
        return self.model_validate(kept | given)

    @property
    def name_parts(self) -> list[str]:
        """Family, given and middle name, prefix and suffix."""
        return [*(self.patient_name or "").split("^"), *[""] * 4][:5]

    @property
    def display_name(self) -> str:
        family, given, middle, prefix, suffix = self.name_parts
        return " ".join(filter(None, (prefix, given, middle, family, suffix)))

    @property
    def issuer_uri(self) -> str | None:
        """The issuer as a URI, unless it is only a local name."""
        issuer = self.patient_issuer or ""
        if re.fullmatch(r"[0-2](\.[0-9]+){2,}", issuer):
            return f"urn:oid:{issuer}"
        return issuer if re.fullmatch(r"(urn:|https?://)\S+", issuer) else None

    def _contradicts(self, given: dict[str, str], name: str) -> bool:
        return name in given and getattr(self, name) not in (None, given[name])
