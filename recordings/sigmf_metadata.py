"""The keys of SigMF 1.2 that say how to read the samples. A flaw elsewhere does not spoil a recording."""

import json
from pathlib import Path

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ..runtime.core.values import explain
from . import limits
from .raw import Opener

EXTENSION = "solitonflow"
END_BYTES = 512


class _Core(BaseModel):
    model_config = ConfigDict(alias_generator="core:{}".format, allow_inf_nan=False, defer_build=True)


class _Extension(BaseModel):
    model_config = ConfigDict(defer_build=True)

    name: str = ""
    optional: bool = True


class Written(BaseModel):
    """Our extension: the data's size, and the CRC-32 of its first and last `END_BYTES`.

    It tells data that was cut short from samples that a simulator has replaced; a checksum cannot.
    """

    model_config = ConfigDict(defer_build=True)

    bytes: int
    first_crc32: int
    last_crc32: int


class Global(_Core):
    datatype: str
    sample_rate: float | None = Field(default=None, gt=0)
    num_channels: int = Field(default=1, ge=1, le=limits.CHANNELS)
    offset: int = Field(default=0, ge=0)
    trailing_bytes: int = Field(default=0, ge=0)
    dataset: str | None = None
    metadata_only: bool = False
    sha512: str | None = None
    extensions: list[_Extension] | dict[str, object] = []
    """Before SigMF 1.0 this was an object."""
    written: Written | None = Field(default=None, alias="solitonflow:written")
    polarisations: int = Field(default=1, alias="solitonflow:polarisations")
    """Our extension: 2 if the two channels are X and Y."""
    centre_hz: float | None = Field(default=None, gt=0, alias="solitonflow:centre_frequency_hz")
    """Our extension: the optical frequency at the field's 0 Hz."""


class Segment(_Core):
    sample_start: int = Field(default=0, ge=0)
    sample_count: int = Field(default=0, ge=0)
    header_bytes: int = Field(default=0, ge=0)
    global_index: int | None = None


class Metadata(BaseModel):
    model_config = ConfigDict(defer_build=True)

    info: Global = Field(alias="global")
    captures: list[Segment] = []
    annotations: list[Segment] = []

    @property
    def required_extensions(self) -> list[str]:
        listed = self.info.extensions if isinstance(self.info.extensions, list) else []
        return [extension.name for extension in listed if not extension.optional]

    def from_start(self, segments: list[Segment]) -> list[Segment]:
        """In order, and counted from the file's first sample.

        Indices should include core:offset, but need not. One that is below it shows that they do not.
        """
        offset = self.info.offset if all(s.sample_start >= self.info.offset for s in segments) else 0
        moved = [s.model_copy(update={"sample_start": s.sample_start - offset}) for s in segments]
        return sorted(moved, key=lambda segment: segment.sample_start)


def parse(opener: Opener, size: int, name: Path) -> Metadata:
    if size > limits.METADATA_BYTES:
        raise ValueError(f"{name}: the metadata exceeds the limit of {limits.METADATA_BYTES} bytes")
    with opener() as file:
        text = file.read(size)
    try:
        content = json.loads(text)
    except UnicodeDecodeError:
        # A legacy code page is harmless in descriptions, unless one of its bytes looks like a backslash.
        try:
            content = json.loads(text.decode("latin-1"))
        except (ValueError, RecursionError):
            raise ValueError(
                f"{name}: the metadata is in a legacy code page, or is not text; save it as UTF-8"
            ) from None
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{name}: the metadata is not valid JSON: {error}") from None
    try:
        return Metadata.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        cause = "expected a JSON object" if first["type"] == "model_type" else explain(first)
        raise ValueError(f"{name}: {'.'.join(map(str, first['loc'])) or 'the metadata'}: {cause}") from None
