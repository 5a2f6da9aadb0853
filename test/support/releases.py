"""What each release wrote, and what it offered. See test/releases/README.md."""

import hashlib
import json
import shutil
from base64 import urlsafe_b64encode

import pytest

from support.swarms import ROOT

RELEASES = sorted(path for path in (ROOT / "test" / "releases").glob("[0-9a-f]*") if path.is_dir())
FIRST, SECOND = (ROOT / "test" / "releases" / commit for commit in ("9a5d72d", "849b6f3"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def pinned(release, name):
    return json.loads((release / f"{name}.json").read_text())


def secret_of(member):
    return hashlib.sha256(f"throwaway key of {member}".encode()).digest()


def unpack(release, folder):
    """Copy a release's stored files, and put each member's key beside them in key format 1."""
    shutil.copytree(release / "stored", folder, dirs_exist_ok=True)
    for bundle in folder.glob("**/bundles/[a-z]*"):
        secret = urlsafe_b64encode(secret_of(bundle.name)).decode().rstrip("=")
        (bundle / "private.key").touch(mode=0o600)
        (bundle / "private.key").write_text(f"mwnppac-private-key-1 {secret}\n")
    return folder
