"""Read a webhook's payload into a model, or refuse it by the name of the bad field."""

from collections.abc import Mapping
from typing import Annotated, TypeVar

from pydantic import BaseModel, StringConstraints, ValidationError

from gateway.carriers.base import BadRequest

Model = TypeVar("Model", bound=BaseModel)
HttpUrl = Annotated[str, StringConstraints(pattern=r"^https?://[!-.0-~]+(/[!-~]*)?$")]
"""An http or https URL, kept as it was written."""


def read(model: type[Model], payload: bytes | Mapping[str, object]) -> Model:
    """`payload` is JSON, or the fields of a form."""
    try:
        return model.model_validate_json(payload) if isinstance(payload, bytes) else model.model_validate(payload)
    except ValidationError as error:
        fault = error.errors()[0]
        raise BadRequest(f"{'.'.join(map(str, fault['loc'])) or 'body'}: {fault['msg']}") from None
