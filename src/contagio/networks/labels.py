"""Numbering distinct texts, such as people's ids, in a few bytes each even when there are millions."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from contagio.engine.native import compiled, in_place

Codes = NDArray[np.int32]
Bytes = NDArray[np.uint8]
BLANK = -1
_AHEAD = 256


class Labels:
    """Codes count up from 0 in the order that texts are first met."""

    def __init__(self) -> None:
        self.count = 0
        self._text = np.empty(0, dtype=np.uint8)
        self._ends = np.zeros(1, dtype=np.int64)
        self._slots = np.full(16, BLANK, dtype=np.int32)

    def __getitem__(self, code: int) -> str:
        return self._text[self._ends[code] : self._ends[code + 1]].tobytes().decode("utf-8", "replace")

    def __iter__(self) -> Iterator[str]:
        return (self[code] for code in range(self.count))

    def codes(self, texts: Iterable[str], add: bool = True) -> Codes:
        """BLANK for an empty text, and for a new one unless it is to be added."""
        encoded = [text.encode("utf-8", "replace") for text in texts]
        ends = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
        return self.codes_in(np.frombuffer(b"".join(encoded), dtype=np.uint8), ends[:-1], ends[1:], add)

    def codes_in(self, buffer: Bytes, starts: Any, ends: Any, add: bool = True) -> Codes:
        if add:
            self._make_room(len(starts), int((ends - starts).sum()))
        found = np.empty(len(starts), dtype=np.int32)
        self.count = _look_up(
            buffer,
            np.ascontiguousarray(starts),
            np.ascontiguousarray(ends),
            self._text,
            self._ends,
            self._slots,
            self.count,
            add,
            found,
        )
        return found

    def _make_room(self, labels: int, size: int) -> None:
        for name, needed in (("_text", self._ends[self.count] + size), ("_ends", self.count + labels + 1)):
            if needed > len(old := getattr(self, name)):
                setattr(
                    self, name, np.concatenate([old, np.zeros(max(needed - len(old), len(old) // 2), dtype=old.dtype)])
                )
        if 3 * (self.count + labels) > 2 * len(self._slots):
            self._slots = np.full(1 << (2 * (self.count + labels)).bit_length(), BLANK, dtype=np.int32)
            _refill(self._text, self._ends, self._slots, self.count)


class Numbered(Labels):
    """People who are simply numbered from 0. Their texts are made only if someone is looked up by id."""

    def __init__(self, count: int) -> None:
        super().__init__()
        self.count = count
        self._made = False

    def __getitem__(self, code: int) -> str:
        return super().__getitem__(code) if self._made else str(code)

    def codes_in(self, buffer: Bytes, starts: Any, ends: Any, add: bool = True) -> Codes:
        if not self._made:
            count = self.count
            self.count = 0
            self._made = True
            for first in range(0, count, 500_000):
                self.codes(map(str, range(first, min(first + 500_000, count))))
        return super().codes_in(buffer, starts, ends, add)


@in_place
def _hashed(buffer: Bytes, start: int, end: int, size: int) -> int:
    value = np.uint64(0xCBF29CE484222325)
    for index in range(start, end):
        value = (value ^ np.uint64(buffer[index])) * np.uint64(0x100000001B3)
    return np.int64((value ^ (value >> np.uint64(29))) & np.uint64(size - 1))  # type: ignore[return-value]


@compiled
def _refill(text: Bytes, ends: Any, slots: Codes, count: int) -> None:
    for code in range(count):
        slot = _hashed(text, ends[code], ends[code + 1], len(slots))
        while slots[slot] != BLANK:
            slot = (slot + 1) & (len(slots) - 1)
        slots[slot] = code


@in_place
def _prefetch(buffer: Bytes, starts: Any, stops: Any, text: Bytes, ends: Any, slots: Codes, ahead: Any) -> None:
    """Touch what the next look-ups will read. Apart, each would wait for memory three times; here the waits overlap."""
    for index in range(len(starts)):
        ahead[index] = _hashed(buffer, starts[index], stops[index], len(slots))
    for index in range(len(starts)):
        ahead[index] = max(slots[ahead[index]], 0)
    for index in range(len(starts)):
        ahead[index] = ends[ahead[index]]
    for index in range(len(starts) if len(text) else 0):
        ahead[index] = text[min(ahead[index], len(text) - 1)]


@compiled
def _look_up(
    buffer: Bytes, starts: Any, stops: Any, text: Bytes, ends: Any, slots: Codes, count: int, add: bool, found: Codes
) -> int:
    ahead = np.empty(_AHEAD, dtype=np.int64)
    for index in range(len(starts)):
        if index % _AHEAD == 0:
            _prefetch(buffer, starts[index : index + _AHEAD], stops[index : index + _AHEAD], text, ends, slots, ahead)
        start = starts[index]
        length = stops[index] - starts[index]
        slot = _hashed(buffer, start, start + length, len(slots))
        while slots[slot] != BLANK:
            first = ends[slots[slot]]
            same = ends[slots[slot] + 1] - first == length
            for offset in range(length if same else 0):
                same = same and text[first + offset] == buffer[start + offset]
            if same:
                break
            slot = (slot + 1) & (len(slots) - 1)
        if slots[slot] == BLANK and add and length:
            for offset in range(length):
                text[ends[count] + offset] = buffer[start + offset]
            ends[count + 1] = ends[count] + length
            slots[slot] = count
            count += 1
        found[index] = slots[slot]
    return count
