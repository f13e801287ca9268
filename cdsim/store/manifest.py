"""`manifest.json`: what a run did, with what, and which files it left."""

import secrets
from typing import Annotated, Literal

from pydantic import AwareDatetime, BaseModel, Field

FORMAT_VERSION = 1
ID_TIME = "%Y%m%dT%H%M%SZ"

FileName = Annotated[str, Field(pattern=r"^\w[\w.-]*$")]


class StageRecord(BaseModel):
    """One finished piece of work. `key` hashes its inputs, settings and code."""

    key: str
    seconds: float
    reused: bool = False
    files: dict[FileName, str] = {}
    """The SHA-256 of each file."""
    notes: list[str] = []
    warnings: list[str] = []
    doubts: list[str] = []
    """Those of the warnings that put the result in doubt."""
    facts: dict[str, str | bool | int | float | None] = {}


class InputRecord(BaseModel):
    """One file that the spec names."""

    path: str
    sha256: str


class Manifest(BaseModel):
    """A run. `inputs` is by spec key, and `stages` by command name."""

    format_version: int = FORMAT_VERSION
    status: Literal["running", "ok", "failed"] = "running"
    name: str
    command: str
    started: AwareDatetime
    seed: int
    versions: dict[str, str]
    inputs: dict[str, InputRecord]
    spec_sha256: str | None = None
    """The hash of `spec.yaml`, which release 0.1.0 did not record."""
    stages: dict[str, StageRecord] = {}
    figures: StageRecord | None = None
    views: dict[str, StageRecord] = {}
    """The tables as each stage's summary and the report show them, kept for runs that reuse."""
    warnings: list[str] = []
    doubts: list[str] = []
    """Those of the warnings that put the result in doubt."""
    held_back: bool = False
    """Whether `--strict` kept this run, which is whole, from becoming `latest`."""
    error: str | None = None

    @property
    def is_good(self) -> bool:
        """Whether the run is fit to be `latest`."""
        return self.status == "ok" and not self.held_back

    def add_warnings(self, warnings: list[str], doubts: list[str]) -> None:
        """Record each text once."""
        self.warnings = list(dict.fromkeys(self.warnings + warnings))
        self.doubts = list(dict.fromkeys(self.doubts + doubts))

    def new_id(self) -> str:
        """A name for the run's folder: when it started, and a random suffix."""
        return f"{self.started:{ID_TIME}}-{secrets.token_hex(4)}"

    def records(self) -> list[StageRecord]:
        """Every finished piece of work."""
        return [
            *self.stages.values(),
            *([self.figures] if self.figures else []),
            *self.views.values(),
        ]
