"""What tells this copy of skyodds from another, even one with the same version number."""

import hashlib
from pathlib import Path

import skyodds


def _hash_of_sources() -> str:
    package = Path(skyodds.__file__).parent
    digest = hashlib.sha256()
    for path in sorted(package.rglob("*.py")):
        name = path.relative_to(package).with_suffix("")
        if all(part.isidentifier() for part in name.parts):  # which leaves out editors' copies
            digest.update(name.as_posix().encode() + hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()


# Taken now, because a process goes on running the code that it has imported after an upgrade replaces the files.
_SOURCES = _hash_of_sources()


def code_identity() -> str:
    return f"skyodds {skyodds.__version__} (code {_SOURCES[:12]})"
