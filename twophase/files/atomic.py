"""Write a file so that it is either complete or untouched."""

import contextlib
import os
import secrets
import shutil
from pathlib import Path

from twophase.errors import TwoPhaseError


def write_atomically(path: Path, content: bytes) -> None:
    """Put `content` at `path`, replacing any file there only once the new one is on disk."""
    # Resolving keeps a symbolic link pointing at the new content.
    target = Path(os.path.realpath(path))
    draft = target.parent / f".twophase-{secrets.token_hex(8)}.tmp"
    try:
        if target.exists() and not target.is_file():
            raise TwoPhaseError(f"Cannot write {path}: it is a folder or a device. Name a file.")
        with open(draft, "xb") as stream:
            if target.exists():
                shutil.copymode(target, draft)
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(draft, target)
    except OSError as error:
        raise TwoPhaseError(
            f"Cannot write {path}: {error.strerror or error}. Check that the folder exists, that "
            "you may write to it, that the disk has room and that no program has the file open."
        ) from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
