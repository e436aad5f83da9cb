"""What Binder, Colab and GitHub are told."""

import os
import subprocess
import sys

import pytest
import yaml

from tools import build, hosts
from tools.budget import BINDER_MEMORY_GB
from tools.pages import ROOT
from tools.site import buttons as site_buttons

needs_bash = pytest.mark.skipif(os.name == "nt", reason="Binder and the workflow run on Linux")


@pytest.fixture
def settings(monkeypatch):
    config = hosts.settings()
    config.pop("repository", None)
    config["html"].pop("baseurl", None)
    monkeypatch.setattr(hosts, "settings", lambda: dict(config))
    monkeypatch.delenv("GITHUB_REPOSITORY", raising=False)
    return config


def addresses(page):
    buttons = site_buttons.buttons(page, "../../")
    return [b["url"] for group in buttons for b in group.get("buttons", [group]) if "url" in b]


def test_without_an_address_a_page_offers_only_its_download(settings):
    assert addresses("book/buffer_stock/model") == ["../../notebooks/buffer_stock/model.ipynb"]
    assert addresses("book/index") == [] and "repository" not in build.configuration()


def test_with_an_address_binder_and_colab_open_the_edition(settings, monkeypatch):
    monkeypatch.setenv("GITHUB_REPOSITORY", "someone/book")
    path = "notebooks/buffer_stock/model.ipynb"
    assert addresses("book/buffer_stock/model") == [
        f"https://mybinder.org/v2/gh/someone/book/notebooks?urlpath=lab/tree/{path}",
        f"https://colab.research.google.com/github/someone/book/blob/notebooks/{path}",
        f"../../{path}",
    ]
    assert addresses("book/appendix/api") == []
    assert build.configuration()["repository"]["url"] == "https://github.com/someone/book"


def test_a_repository_that_is_not_on_github_gets_no_launch_button(settings):
    settings["repository"] = {"url": "https://gitlab.com/someone/book.git"}
    assert hosts.launch_links("contents.ipynb") == {} and hosts.site() is None
    assert f"git+https://gitlab.com/someone/book@{hosts.version()}" in hosts.colab_setup()


@pytest.fixture
def git(tmp_path):
    """Runs git in ``clone``, which has one commit and has pushed it to ``remote``."""

    def git(*words):
        who = ["-c", "user.name=test", "-c", "user.email=test@example.com"]
        return subprocess.check_output(["git", *who, *words], cwd=clone, text=True).strip()

    clone = tmp_path / "clone"
    for name in (".github/pages.yml", "lib/code.py", "notebooks/contents.ipynb", ".gitignore"):
        (clone / name).parent.mkdir(parents=True, exist_ok=True)
        (clone / name).write_text("/notebooks/\n")
    git("init", "-q", "--bare", tmp_path / "remote")
    git("init", "-q")
    git("remote", "add", "origin", tmp_path / "remote")
    git("add", ".")
    git("commit", "-qm", "Sources")
    git("push", "-q", "origin", "HEAD:refs/heads/main")
    return git


def test_colab_installs_the_last_commit_that_was_pushed(settings, git, tmp_path, monkeypatch):
    settings["repository"] = {"url": "https://github.com/someone/book"}
    monkeypatch.setattr(hosts, "ROOT", tmp_path / "clone")
    pushed = git("rev-parse", "HEAD")
    assert f'book@{pushed}"' in hosts.colab_setup() and not hosts.colab_caveat()
    (tmp_path / "clone/lib/code.py").write_text("an edit")
    git("commit", "-qam", "Edit")
    assert hosts.version() == pushed and "lacks your changes" in hosts.colab_caveat()
    git("remote", "add", "own", "git@github.com:Someone/book.git")  # never contacted
    git("update-ref", "refs/remotes/own/main", "HEAD")
    assert hosts.version() == git("rev-parse", "HEAD") and not hosts.colab_caveat()
    monkeypatch.setattr(hosts, "ROOT", tmp_path / "clone/lib")  # like an unpacked zip
    assert hosts.version() == "main" and "no commit is known" in hosts.colab_caveat()


@needs_bash
def test_only_the_newest_commit_of_main_is_published(git, tmp_path):
    jobs = yaml.safe_load((ROOT / ".github/workflows/pages.yml").read_text())["jobs"]
    (job,) = (job for job in jobs.values() if "permissions" in job)
    _, check, *publishing = job["steps"]
    assert job["if"].startswith("github.ref == 'refs/heads/main' &&")
    assert {step["if"] for step in publishing} == {"steps.check.outputs.newest"}
    git("commit", "-q", "--allow-empty", "-m", "Newer")
    git("push", "-q", "origin", "HEAD:refs/heads/main")
    (output := tmp_path / "output").touch()
    for commit, said in [("HEAD~", ""), ("HEAD", "newest=true\n")]:
        env = os.environ | {"GITHUB_REF": "refs/heads/main", "GITHUB_OUTPUT": str(output)}
        env["GITHUB_SHA"] = git("rev-parse", commit)
        subprocess.run(["bash", "-ec", check["run"]], cwd=tmp_path / "clone", env=env, check=True)
        assert output.read_text() == said


@needs_bash
def test_binder_gets_one_thread_and_a_guard_below_its_memory():
    program = "import os; print(*(f'{k}={v}' for k, v in os.environ.items()), sep='\\n')"
    command = ["bash", ROOT / "start", sys.executable, "-c", program]
    found = subprocess.check_output(command, env={"PATH": os.environ["PATH"]}, text=True).split()
    wanted = ["OPENBLAS_NUM_THREADS=1", f"DURABLE_GOODS_MEMORY_GB={BINDER_MEMORY_GB}"]
    assert {*wanted, "NUMBA_CPU_NAME=generic"} <= set(found)
    assert "bash start python" in (ROOT / "postBuild").read_text()


@needs_bash
def test_publishing_puts_the_edition_beside_the_library_on_its_own_branch(git, tmp_path):
    clone = tmp_path / "clone"
    subprocess.run(["bash", ROOT / ".github/publish-notebooks"], cwd=clone, check=True)
    published = git("ls-tree", "-r", "--name-only", f"origin/{hosts.EDITION_BRANCH}").split()
    assert published == [".gitignore", "lib/code.py", "notebooks/contents.ipynb"]


def test_pull_requests_are_tested_on_windows_and_macos():
    workflow = yaml.safe_load((ROOT / ".github/workflows/platforms.yml").read_text())
    quick = workflow["jobs"]["quick"]
    assert "pull_request" in workflow[True]  # YAML reads the key `on` as true
    assert {name.split("-")[0] for name in quick["strategy"]["matrix"]["os"]} == {
        "windows",
        "macos",
    }
    assert quick["steps"][-1]["run"] == "python tasks.py test --quick"
