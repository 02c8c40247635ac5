"""Length-prefixed messages. Requests are pickled; replies come from a student's process, so they are JSON."""

from typing import IO

MOST_BYTES = 64 * 2**20
IMPORTING = "importing"  # sent at most once before a reply, when an answer under observation begins an import


def send(stream: IO[bytes], message: bytes) -> None:
    stream.write(len(message).to_bytes(4) + message)
    stream.flush()


def receive(stream: IO[bytes]) -> bytes:
    header = stream.read(4)
    size = int.from_bytes(header)
    if len(header) < 4 or size > MOST_BYTES or len(message := stream.read(size)) < size:
        raise EOFError
    return message
