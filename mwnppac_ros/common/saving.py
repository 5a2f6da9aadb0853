"""Write a file whole or not at all."""

import os
from pathlib import Path


def write_new(path: Path, text: str, *, mode: int = 0o666, durable: bool = True) -> None:
    """Create a file. Raise FileExistsError rather than replace one, or follow a link."""
    handle = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
    try:
        with os.fdopen(handle, "w", encoding="utf-8") as file:
            file.write(text)
            if durable:
                file.flush()
                os.fsync(handle)
    except BaseException:
        path.unlink()
        raise


def write_over(path: Path, text: str, *, durable: bool = False) -> None:
    """Create or replace a file, with mode 0600. If `durable`, it outlasts a power cut."""
    temporary = path.with_name(f".{os.urandom(8).hex()}.part")
    write_new(temporary, text, mode=0o600, durable=durable)
    try:
        temporary.replace(path)
    except BaseException:
        temporary.unlink(missing_ok=True)
        raise
    if durable:
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
