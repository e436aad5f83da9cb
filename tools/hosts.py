"""The book's addresses on GitHub, Binder and Colab. Without a repository there are none."""

import os
import subprocess
from collections.abc import Sequence
from typing import Any
from urllib.parse import quote

import yaml

from tools.pages import ROOT

EDITION_BRANCH = "notebooks"
"""The Pages workflow writes the reader's edition here, since Colab opens files from a branch."""
GRADER = "otter-grader>=7,<8"
"""What a problem set needs beside the library."""


def settings() -> dict[str, Any]:
    return yaml.safe_load((ROOT / "_config.yml").read_text("utf-8"))


def repository() -> str | None:
    """The address in _config.yml, or else the one that a GitHub workflow runs in."""
    if url := (settings().get("repository") or {}).get("url"):
        return url.rstrip("/").removesuffix(".git")
    name = os.environ.get("GITHUB_REPOSITORY")
    return f"https://github.com/{name}" if name else None


def branch() -> str:
    return (settings().get("repository") or {}).get("branch", "main")


def version() -> str:
    """The commit of the library that Colab installs, or failing that the branch.

    It is the one that a workflow is testing, or else this checkout's last that has been pushed.
    """
    ours = f"https://github.com/{os.environ.get('GITHUB_REPOSITORY')}" == repository()
    if ours and (commit := os.environ.get("GITHUB_SHA")):
        return commit
    if not (ROOT / ".git").exists():
        return branch()
    if not (remotes := _git("remote").split()):
        return _git("rev-parse", "HEAD") or branch()
    remotes.sort(key=lambda remote: not _is_the_repository(_git("remote", "get-url", remote)))
    shared = (_git("merge-base", "HEAD", f"refs/remotes/{remote}/{branch()}") for remote in remotes)
    return next(filter(None, shared), branch())


def colab_caveat() -> str:
    """Why Colab may not install the library that is here, if it may not."""
    if not repository():
        return ""
    if (commit := version()) == branch():
        return (
            f"On Colab the notebooks install {commit}, since no commit is known. If that is a "
            "branch it may change: work in a git clone, or give a tag as the branch in _config.yml."
        )
    if not _git("remote"):
        return f"On Colab the notebooks install commit {commit[:7]}. Push it to {repository()}."
    if _git("diff", "--name-only", commit, "--", "lib") or _git("status", "--porcelain", "lib"):
        return (
            f"On Colab the notebooks install commit {commit[:7]}, which lacks your changes to "
            f"lib/. To include them, push them to {branch()} and make the notebooks again."
        )
    return ""


def _is_the_repository(address: str) -> bool:
    """An address for SSH differs from ours in all but its ending, OWNER/NAME."""
    ending = "/".join(str(repository()).lower().split("/")[-2:])
    return address.lower().rstrip("/").removesuffix(".git").replace(":", "/").endswith(f"/{ending}")


def _git(*words: str) -> str:
    """What git prints, or nothing if it fails or is not installed."""
    try:
        done = subprocess.run(["git", *words], cwd=ROOT, capture_output=True, encoding="utf-8")
    except OSError:
        return ""
    return "" if done.returncode else done.stdout.strip()


def _on_github() -> str | None:
    """OWNER/NAME."""
    _, found, name = (repository() or "").partition("https://github.com/")
    return name if found else None


def site() -> str | None:
    """``html.baseurl`` in _config.yml, or else the repository's address on GitHub Pages."""
    if url := settings()["html"].get("baseurl"):
        return url.rstrip("/")
    if not (repository_name := _on_github()):
        return None
    owner, name = repository_name.split("/")
    domain = f"{owner.lower()}.github.io"
    return f"https://{domain}" if name.lower() == domain else f"https://{domain}/{name}"


def launch_links(notebook: str) -> dict[str, str]:
    """Where to run one of the edition's notebooks, such as ``buffer_stock/model.ipynb``."""
    if not (name := _on_github()):
        return {}
    page = quote(f"lab/tree/notebooks/{notebook}")
    return {
        "Binder": f"https://mybinder.org/v2/gh/{name}/{EDITION_BRANCH}?urlpath={page}",
        "Colab": f"https://colab.research.google.com/github/{name}/blob/{EDITION_BRANCH}/"
        f"notebooks/{notebook}",
    }


def colab_setup(extra_packages: Sequence[str] = ()) -> str:
    """A notebook's first cell. It installs the library alone, so Colab keeps its own NumPy."""
    if url := repository():
        where = f'    library = "git+{url}@{version()}"\n'
    else:
        where = '    library = input("The git+https:// address or wheel of durable-goods: ")\n'
    packages = "".join(f', "{package}"' for package in extra_packages)
    return (
        "# On Colab this installs the book's library. Anywhere else it does nothing.\n"
        "import importlib.util\n"
        "import subprocess\n"
        "import sys\n\n"
        'if "google.colab" in sys.modules and not importlib.util.find_spec("durable_goods"):\n'
        f"{where}"
        '    pip = [sys.executable, "-m", "pip", "install", "--quiet"]\n'
        '    pip.append("--disable-pip-version-check")\n'
        f"    subprocess.run([*pip, library{packages}], check=True)\n"
        "    importlib.invalidate_caches()"
    )
