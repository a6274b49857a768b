"""Find the size and the kernel that an image was enlarged from. `search` has the steps in order."""

from idid_cli.core.detect.result import Detection
from idid_cli.core.detect.search import detect

__all__ = ["Detection", "detect"]
