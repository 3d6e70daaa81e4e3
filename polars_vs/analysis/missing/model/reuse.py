"""The chains' results, kept so that several analyses of the same data impute only once."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any, TypeAlias

import numpy as np

Drawn: TypeAlias = list[np.ndarray]
"""One group's imputed states, and then those cells of each cost, with a row for each chain."""

_MOST_BYTES = 2**29


@dataclass(frozen=True, eq=False)
class Store:
    """Results by the `fingerprint` of all that went into them. The oldest make way for new ones."""

    kept: dict[bytes, Drawn] = field(default_factory=dict)

    def keep(self, key: bytes, drawn: Drawn) -> None:
        self.kept[key] = drawn
        while sum(part.nbytes for one in list(self.kept.values()) for part in one) > _MOST_BYTES:
            self.kept.pop(next(iter(self.kept)), None)


STORE: ContextVar[Store | None] = ContextVar("imputations", default=None)


@contextmanager
def reusing_imputations() -> Iterator[None]:
    """Inside the block, chains that have run once are not run again. No result changes."""
    token = STORE.set(STORE.get() or Store())
    try:
        yield
    finally:
        STORE.reset(token)


def fingerprint(*inputs: object) -> bytes:
    """Of the content of arrays, and of every field of a dataclass that counts in comparing it."""
    digest = hashlib.blake2b()

    def add(value: Any) -> None:
        if isinstance(value, np.ndarray):
            digest.update(f"{value.dtype}{value.shape}".encode() + value.tobytes())
        elif is_dataclass(value):
            add([getattr(value, one.name) for one in fields(value) if one.compare])
        elif isinstance(value, list | tuple):
            digest.update(f"[{len(value)}]".encode())
            for item in value:
                add(item)
        else:
            assert value is None or isinstance(value, str | int | float | np.generic), value
            digest.update(f"{value!r},".encode())

    add(inputs)
    return digest.digest()
