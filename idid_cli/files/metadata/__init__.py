"""What a file carries besides pixels. It is kept and true of the result, or left out and said.

`normalising` checks what a decoder found, `updating` follows a change of geometry, and `exporting`
fits it to the format that is written. The other modules each know one kind of metadata; those
that most files do without are imported when needed, to keep the start quick.
"""

from idid_cli.files.metadata.change import Crop
from idid_cli.files.metadata.updating import with_frames

__all__ = ["Crop", "with_frames"]
