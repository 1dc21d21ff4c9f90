"""Writing a file so that a failure leaves the old one whole."""

import errno
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from engine.message import msg
from engine.report import InputError

_REMEDIES = {
    errno.ENOSPC: msg("the disk is full. Free some space, or save to another drive"),
    errno.ENOENT: msg("its folder does not exist. Choose another folder"),
    errno.EISDIR: msg("that is a folder. Give a file name"),
    errno.EROFS: msg("the folder is read-only. Choose another folder"),
    errno.EACCES: msg(
        "it is open in another program, or it or its folder is read-only. Close it, or choose another name"
    ),
}


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A stream whose content takes the place of `path` only once all of it is safely on the disk."""
    target = path.resolve()
    draft = target.parent / f".volsheet-{uuid.uuid4().hex[:12]}.part"
    try:
        if target.exists() and not os.access(target, os.W_OK):
            raise OSError(errno.EACCES, "read-only")
        with draft.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        with suppress(OSError):
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        why = _REMEDIES.get(
            error.errno or 0, msg("{strerror}. Choose another place", strerror=error.strerror or error)
        )
        raise InputError(
            msg("'{name}' could not be saved: {why}. Nothing was changed.", name=path.name, why=why)
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()
