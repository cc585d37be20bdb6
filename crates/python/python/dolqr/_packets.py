"""A controller's messages as bytes: a tag, and then the content. No code travels, as it could by pickle."""

import io
import json
from typing import Any

import numpy as np

_BYTES, _ARRAY, _JSON = b"b", b"a", b"j"


def encode(message: Any) -> bytes:
    if isinstance(message, bytes | bytearray):
        return _BYTES + bytes(message)
    if isinstance(message, np.ndarray):
        content = io.BytesIO()
        np.save(content, message, allow_pickle=False)
        return _ARRAY + content.getvalue()
    try:
        text = json.dumps(message, allow_nan=False)
    except (TypeError, ValueError) as error:
        raise ValueError(
            "a message that leaves the process must be bytes, an array or what JSON holds; "
            f"for another, write encode and decode ({error})"
        ) from error
    return _JSON + text.encode()


def decode(data: bytes) -> Any:
    tag, content = data[:1], data[1:]
    if tag == _BYTES:
        return content
    if tag == _JSON:
        return json.loads(content, parse_constant=_refuse)
    if tag != _ARRAY:
        raise ValueError("the message is of an unknown type")
    array = np.lib.format.read_array(io.BytesIO(content), allow_pickle=False)
    if array.dtype.kind in "fc" and not np.isfinite(array).all():
        _refuse("a value that is not finite")
    return array


def _refuse(value: str) -> None:
    raise ValueError(f"the message holds {value}")
