"""Other programs that read or write textures. Where one is missing, its tests skip."""

import json
import os
import subprocess
import sys

import pytest

from tests.support import WINDOWS, is_installed

NPM_PACKAGES = "ktx-parse@2.0.0 three@0.187.0"


def require(reason):
    if reason:
        (pytest.fail if os.environ.get("IDID_REQUIRE_VIEWERS") else pytest.skip)(reason)


def require_programs(*names):
    missing = [name for name in names if not is_installed(name)]
    (pytest.skip if WINDOWS and missing else require)(missing and f"needs {', '.join(missing)}")


def by_node(module, script, paths):
    """What a script prints that is given a module from npm and some files."""
    require_programs("node")
    require(not module.exists() and f"needs npm install --prefix {sys.prefix} {NPM_PACKAGES}")
    command = ["node", "--input-type=module", "-e", script, module.as_uri(), *paths]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
