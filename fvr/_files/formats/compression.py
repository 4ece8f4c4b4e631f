"""gzip, bz2 and xz, unpacked piece by piece for as long as there is memory."""

import bz2
import functools
import gzip
import io
import lzma
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from ..._support.memory import require_memory
from .contents import reading

_PIECE = 2**24  # bytes
_PADDING = re.compile(rb"\0*")


def pieces_of(stream: Any) -> Iterator[bytes]:
    return iter(functools.partial(stream.read, _PIECE), b"")


def _gzip_pieces(data: bytes) -> Iterator[bytes]:
    return pieces_of(gzip.GzipFile(fileobj=io.BytesIO(data)))


def _pieces_of_streams(new_decompressor: Callable[[], Any], data: bytes) -> Iterator[bytes]:
    """Python's own readers end in silence at padding, or at a later stream that begins badly."""
    position = 0
    while position < len(data):
        decompressor = new_decompressor()
        while not decompressor.eof:
            fed = b""
            if decompressor.needs_input:
                fed = data[position : position + 2**18]
                if not fed:
                    raise EOFError("its end is missing")
                position += len(fed)
            yield decompressor.decompress(fed, _PIECE)
        padding = _PADDING.match(data, position - len(decompressor.unused_data))
        assert padding is not None
        position = padding.end()


_KINDS: dict[str, tuple[bytes, Callable[[bytes], Iterator[bytes]]]] = {
    "gzip": (rb"\x1f\x8b", _gzip_pieces),
    "bz2": (
        rb"BZh[1-9](1AY&SY|\x17rE8P)",
        functools.partial(_pieces_of_streams, bz2.BZ2Decompressor),
    ),
    "xz": (rb"\xfd7zXZ\0", functools.partial(_pieces_of_streams, lzma.LZMADecompressor)),
}


def is_compressed(data: bytes) -> bool:
    return any(re.match(signature, data) for signature, _ in _KINDS.values())


def decompressed(data: bytes) -> bytes:
    kind = next(kind for kind, (signature, _) in _KINDS.items() if re.match(signature, data))
    with reading(kind):
        return joined(_KINDS[kind][1](data))


def require_room(n_bytes: float) -> None:
    require_memory(n_bytes, "Reading the unpacked file", "Save fewer rows or columns.")


def joined(pieces: Iterable[bytes]) -> bytes:
    """Stop while there is still memory: a table needs at least as much again as its file."""
    buffer, checked = io.BytesIO(), 0
    for piece in pieces:
        buffer.write(piece)
        if buffer.tell() >= checked + _PIECE:
            checked = buffer.tell()
            require_room(checked)
    return buffer.getvalue()
