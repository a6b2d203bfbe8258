"""Writes measured figures into the docs, so that each stands in one place."""

import re
from pathlib import Path

ROOT = Path(__file__).parent.parent


def publish(page: str | Path, name: str, markdown: str) -> None:
    """Replace the block of figures called `name` in `page`, a path from the project's root."""
    path = ROOT / page
    block = re.compile(rf"(<!-- figures:{re.escape(name)} -->\n).*?(<!-- /figures -->)", re.DOTALL)
    text, count = block.subn(lambda old: f"{old[1]}{markdown.strip()}\n{old[2]}", path.read_text("utf-8"))
    if count != 1:
        raise ValueError(f"{page} needs exactly one block of figures called {name!r}")
    path.write_text(text, "utf-8")
