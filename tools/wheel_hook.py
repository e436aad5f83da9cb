"""Put the reader's edition in the wheel, for `durable-goods chapters`."""

import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class ChapterHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.folder = tempfile.TemporaryDirectory()
        if version == "editable":
            # A copy could only go stale, so a checkout writes the edition when it is asked for.
            build_data["dependencies"] += self.config["dependencies"]
            return
        sys.path.insert(0, self.root)
        from tools import edition

        for place, content in edition.files().items():
            path = Path(self.folder.name, place)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        build_data["force_include"][self.folder.name] = "durable_goods/_book"

    def finalize(self, *_: Any) -> None:
        self.folder.cleanup()
