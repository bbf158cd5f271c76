"""How a mechanism declares its state: each field of its named tuple can be annotated with a role.

Checkpoints, final states and threads follow these roles. An array without one is constant, or is
scratch that the threads can share.
"""

from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stdp_assemblies.simulation.lowlevel.memory import aligned_zeros


class Role(Enum):
    STATE = "The future depends on it. Checkpoints and the final state hold it."
    TALLY = "It is gathered over one trial, for a warning. Checkpoints hold it."
    PER_THREAD = "Every thread writes all of it, and so needs its own copy."


STATE, TALLY, PER_THREAD = Role


def _has_role(mechanism: Any, field: str, role: Role) -> bool:
    return role in getattr(type(mechanism).__annotations__[field], "__metadata__", ())


def arrays_of(mechanism: Any, role: Role, owner: str) -> dict[str, NDArray[Any]]:
    """Those with this role, also in its parts, as `owner_field`. Empty ones are left out."""
    found: dict[str, NDArray[Any]] = {}
    for field, value in mechanism._asdict().items():
        if isinstance(value, tuple):
            found |= arrays_of(value, role, f"{owner}_{field}")
        elif _has_role(mechanism, field, role) and value.size:
            found[f"{owner}_{field}"] = value
    return found


def copied(value: Any) -> Any:
    """Aligned, so that no two threads write to one cache line."""
    if isinstance(value, tuple):
        return type(value)(*map(copied, value))
    if not isinstance(value, np.ndarray):
        return value
    copy = aligned_zeros(value.size, value.dtype).reshape(value.shape)
    copy[:] = value
    return copy


def for_own_thread(mechanism: Any) -> Any:
    """With a copy of each field that is PER_THREAD, also in its parts. It shares the others."""
    own = {}
    for field, value in mechanism._asdict().items():
        if _has_role(mechanism, field, PER_THREAD):
            own[field] = copied(value)
        elif hasattr(value, "_fields"):
            own[field] = for_own_thread(value)
    return mechanism._replace(**own)
