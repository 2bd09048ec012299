"""Recorded vibration that is given as an array, as the bytes of a file that the library reads."""

import io
from typing import Any

from ._errors import InputError

FILE, UNIT = "record.file", "record.unit"


def numbers_and_unit(samples: Any) -> tuple[Any, str]:
    """An xarray or a pandas column can wrap a quantity of pint or astropy."""
    for inner in (samples, getattr(samples, "data", None), getattr(getattr(samples, "array", None), "quantity", None)):
        convert = getattr(inner, "m_as", None) or getattr(inner, "to_value", None)
        if convert is not None:
            try:
                return convert("m/s^2"), "m/s^2"
            except (TypeError, ValueError) as error:
                raise InputError(f"{FILE}: a record must be an acceleration ({error})") from error
    return samples, str(getattr(samples, "units", None) or getattr(samples, "unit", None) or "")


def detach(entries: dict[str, object]) -> bytes | None:
    """If `record.file` holds an array or a DataFrame, puts a name in its place and returns its bytes."""
    samples: Any = entries.get(FILE)
    if not isinstance(samples, list | tuple) and not hasattr(samples, "__array__"):
        return None
    entries[FILE] = "an array"
    if hasattr(samples, "columns"):
        has_times = samples.index.name is not None or samples.index.dtype.kind != "i"
        return bytes(samples.to_csv(index=has_times).encode())

    import numpy as np

    numbers, unit = numbers_and_unit(samples)
    if unit and entries.get(UNIT) is not None:
        raise InputError(f"{UNIT}: the array has a unit of its own; leave this out")
    if unit:
        entries[UNIT] = unit
    try:
        if np.iscomplexobj(numbers):
            raise TypeError("they are complex")
        file = io.BytesIO()
        np.save(file, np.ma.filled(np.ma.asarray(numbers, dtype=float), np.nan))
    except (TypeError, ValueError) as error:
        raise InputError(f"{FILE}: give a path, or an array of real numbers ({error})") from error
    return file.getvalue()
