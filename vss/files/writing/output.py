"""Output that appears whole or not at all, and never in an input's place."""

import os
import secrets
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

from vss.files.findings import printable
from vss.model.errors import InputError

PathLike = str | os.PathLike[str]


def check_output(path: PathLike, inputs: Iterable[PathLike] = ()) -> Path:
    """The file that `path` leads to, if it may be written. Call it before long work, to fail early."""
    shown, inputs = printable(path, 300), [Path(source) for source in inputs]
    try:
        target = Path(os.path.realpath(os.path.expanduser(path)))
        if target.exists():
            if not target.is_file():
                raise InputError(f"{shown} is a folder or a device: give the name of a file to write.")
            if any(os.path.exists(source) and target.samefile(source) for source in inputs):
                raise InputError(f"{shown} is an input, and vss never writes over one: choose another name.")
        if inputs:
            from vss.files.guessing.bundle import input_joined_by  # slow to import, and there already for a recording

            if joined := input_joined_by(target, inputs):
                raise InputError(
                    f"{shown} would be read together with {printable(joined.name)} from then on, and change what that "
                    "holds: write it to another folder."
                )
        if not target.parent.is_dir():
            raise InputError(f"The folder for {shown} does not exist: create it, or choose another place.")
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{shown} cannot be written ({printable(error)}): choose another name.") from error
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"The folder for {shown} may not be written to: choose another place.")
    return target


@contextmanager
def atomic_output(path: PathLike, inputs: Iterable[PathLike] = ()) -> Iterator[BinaryIO]:
    """A file, open to write and read, that takes the name `path` only if the block ends without an error."""
    with atomic_outputs([path], inputs) as (file,):
        yield file


@contextmanager
def atomic_outputs(paths: Sequence[PathLike], inputs: Iterable[PathLike] = ()) -> Iterator[list[BinaryIO]]:
    """The same for files that belong together: none takes its name before all are complete."""
    inputs = tuple(inputs)
    targets = [check_output(path, inputs) for path in paths]
    drafts = [target.with_name(f".vss-{secrets.token_hex(6)}.part") for target in targets]
    try:
        with ExitStack() as stack:
            files: list[BinaryIO] = [stack.enter_context(draft.open("x+b")) for draft in drafts]
            yield files
            for file in files:
                file.flush()
                os.fsync(file.fileno())
        for draft, target in zip(drafts, targets, strict=True):
            draft.replace(target)
    except OSError as error:
        if error.errno is None or isinstance(error, ConnectionError):
            raise
        shown = printable(paths[0], 300)
        raise InputError(
            f"{shown} cannot be written ({error.strerror}): free space, or choose another place."
        ) from error
    finally:
        for draft in drafts:
            draft.unlink(missing_ok=True)
