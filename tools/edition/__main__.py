"""Write the edition, without outputs, into a new folder: ``python -m tools.edition DIR``."""

import sys
from pathlib import Path

from durable_goods import _files
from tools import edition

folder = Path(sys.argv[1])
if folder.exists() and any(folder.iterdir()):
    sys.exit(f"{folder} is not empty. To add to a folder, use `durable-goods chapters`.")
try:
    _files.write_all_new({folder / place: content for place, content in edition.files().items()})
except OSError as error:
    sys.exit(str(error))
