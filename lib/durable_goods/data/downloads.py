"""Fetch the official files once, and keep them.

The addresses are the ones that other public projects use. The tests use a local server: none of
this has been tried against the live services.
"""

import io
import os
import re
import time
import zipfile
from multiprocessing.pool import ThreadPool
from pathlib import Path
from typing import NamedTuple

import numpy as np

from durable_goods import __version__, _files, checks
from durable_goods.data.errors import DownloadError, warn
from durable_goods.data.files import DAMAGED

FOLDER_VARIABLE = "DURABLE_GOODS_DATA"
_FRED_QD = "https://www.stlouisfed.org/-/media/project/frbstl/stlouisfed/research/fred-md"
_SILENCE = 30  # seconds that a server may say nothing, or a tenth of a long timeout
_BUSY, _PAUSES = (500, 502, 503, 504), (0.5, 2.0)  # statuses to retry, and the seconds between
_BEA_FOLDERS = {"bea_nipa": "Release/XLS/Survey", "bea_fixed_assets": "FixedAssets/Release/XLS"}
_DEFAULT_ITEMS = dict(fred="PCDG", fred_qd=None, bea_nipa=2, bea_fixed_assets=1, scf=1995, cex=1997)


class _Official(NamedTuple):
    """``sign`` matches the start of a genuine CSV, or the name of a file in a genuine archive."""

    url: str
    name: str
    sign: str

    def is_genuine(self, content: bytes) -> bool:
        if self.name.endswith(".csv"):
            return bool(re.match(self.sign, content[:200].decode("utf-8-sig", "replace"), re.I))
        try:
            names = zipfile.ZipFile(io.BytesIO(content)).namelist()
        except DAMAGED:
            return False
        return any(re.search(self.sign, name, re.I) for name in names)


def download(
    source: str = "fred",
    item: str | int | None = None,
    *,
    folder: str | os.PathLike[str] | None = None,
    refresh: bool = False,
    timeout: float = 300.0,
    contact: str | None = None,
    url: str | None = None,
) -> Path:
    """Return the path of an official file, fetching it only if there is no copy yet.

    The addresses have never been tried against the live services. If one fails, the error says
    where to save the file by hand.

    ======================  =====================================  ===========================
    ``source``              ``item``, and its default              File
    ======================  =====================================  ===========================
    ``"fred"``              a series code, ``"PCDG"``              CSV
    ``"fred_qd"``           none: the latest monthly vintage       CSV of quarterly series
    ``"bea_nipa"``          a section of the national accounts, 2  workbook
    ``"bea_fixed_assets"``  a section of the fixed assets, 1       workbook
    ``"scf"``               a survey year, 1995                    summary file, Stata in ZIP
    ``"cex"``               a survey year, 1997                    interviews, CSVs in ZIP
    ======================  =====================================  ===========================

    Args:
        source: The publisher's collection.
        item: The file within it.
        folder: Where to keep it. By default, the folder in the environment variable
            ``DURABLE_GOODS_DATA``, or else ``durable-goods`` in your system's cache folder.
        refresh: Fetch it again. The old copy is replaced only once the new one has arrived.
        timeout: The most seconds that the whole download may take. A server that is silent for
            30 seconds, or for a tenth of a longer limit than 300, is given up sooner.
            One that says it is busy is asked twice more.
        contact: An e-mail address to send with the request. The Bureau of Labor Statistics is
            reported to refuse programs that give none, and FRED to ignore those that give one.
        url: Another address for the same file, should the official one have moved.

    Raises:
        DownloadError: If there is no connection, time runs out, or the reply is not the file.
    """
    official = _official(source, item)
    seconds = checks.number("timeout", timeout, above=0, at_most=86_400)
    if url is not None and not (isinstance(url, str) and re.match(r"https?://", url)):
        raise ValueError(f"url must start with https:// or http://, not {url!r:.80}")
    if contact is not None and not (isinstance(contact, str) and re.fullmatch("[!-~]+", contact)):
        raise ValueError(f"contact must be an e-mail address, not {contact!r:.80}")
    path = _folder(folder) / official.name
    if path.exists() and not refresh:
        if not official.is_genuine(path.read_bytes()):
            raise DownloadError(f"{path} is not the official file. Move it, or pass refresh=True.")
        return path
    # FRED is reported not to answer an agent that it does not know, and the BLS to want one.
    agent = f"durable-goods/{__version__}" + (f" ({contact})" if contact else "")
    headers = {"User-Agent": agent} if contact or source == "cex" else {}
    # FRED-QD names a file for each month, which comes out at about its end and may be revised.
    months = np.datetime64("today", "M") - np.arange(4 if source == "fred_qd" and not url else 0)
    vintages = [str(month).replace("-", joint) for month in months for joint in ("-rev-", "-")]
    urls = [*(f"{_FRED_QD}/quarterly/{each}-qd.csv" for each in vintages), url or official.url]
    content, failures = _fetch(official, urls, seconds, headers)
    if content is None:
        address, status, cause = failures[-1]
        if source == "cex" and not contact and status in (401, 403):
            cause += ". It may want an e-mail address in contact="
        elif source.startswith("fred") and contact:
            cause += ". FRED may answer if you leave out contact="
        earlier = f" (the last of {len(failures)} addresses)" if len(failures) > 1 else ""
        raise DownloadError(
            f"Could not download {address}{earlier}: {cause}. You can save the file from a browser "
            f"as {path}, or give a new address with url=. data.load() needs no connection."
        )
    path.parent.mkdir(parents=True, exist_ok=True)
    _files.write(path, content)
    found, busy = urls[len(failures)], [each for each, status, _ in failures if status in _BUSY]
    if failures and found == official.url:
        warn(f"FRED-QD had no recent dated file, and {found} may be old. Check its last date.")
    elif busy:
        warn(f"{found} may not be the latest: the server was busy when asked for {busy[-1]}.")
    return path


def _official(source: str, item: str | int | None) -> _Official:
    checks.one_of("source", source, list(_DEFAULT_ITEMS))
    item = _DEFAULT_ITEMS[source] if item is None else item
    if source == "fred":
        if not isinstance(item, str) or not re.fullmatch(r"\w{1,60}", item, re.ASCII):
            raise ValueError(f"item must be one FRED code, like 'PCDG', not {item!r:.80}")
        code = item.upper()
        url = f"https://fred.stlouisfed.org/graph/fredgraph.csv?id={code}"
        return _Official(url, f"fred_{code}.csv", rf"(observation_)?date,{code}\s+\d")
    if source == "fred_qd":
        if item is not None:
            raise ValueError(f"FRED-QD is one file, so item must be left out, not {item!r:.80}")
        return _Official(f"{_FRED_QD}/quarterly/current.csv", "fred_qd.csv", "sasdate,")
    if source in _BEA_FOLDERS:
        name = f"Section{checks.count('item', item, at_most=9)}All_xls.xlsx"
        url = f"https://apps.bea.gov/national/{_BEA_FOLDERS[source]}/{name}"
        return _Official(url, f"{source}_{name}", r"^xl/workbook\.xml$")
    year = checks.count("item", item, at_least=1980, at_most=2079)
    if source == "scf":
        if year < 1989 or (year - 1989) % 3:
            raise ValueError(f"item must be a year of the SCF (1989, 1992, ...), not {year}")
        name = f"scfp{year}s.zip"
        return _Official(f"https://www.federalreserve.gov/econres/files/{name}", name, r"\.dta$")
    name, form = f"intrvw{year % 100:02}.zip", "csv" if year >= 2022 else "comma"
    return _Official(f"https://www.bls.gov/cex/pumd/data/{form}/{name}", name, r"fml[iy].*\.csv$")


def _folder(folder: str | os.PathLike[str] | None) -> Path:
    import pooch

    if folder is None:
        folder = os.environ.get(FOLDER_VARIABLE) or pooch.os_cache("durable-goods")
    if not isinstance(folder, str | os.PathLike) or Path(folder).expanduser().is_file():
        raise ValueError(f"folder must be the path of a folder, not {folder!r:.80}")
    return Path(folder).expanduser()


class _Reply(io.BytesIO):
    """Collects a reply, and stops the transfer once it is too large or has been closed."""

    def write(self, piece: bytes) -> int:  # type: ignore[override]
        checks.fits_in_memory("the reply", 2 * (self.tell() + len(piece)))
        return super().write(piece)


def _fetch(
    official: _Official, urls: list[str], seconds: float, headers: dict
) -> tuple[bytes | None, list[tuple[str, int | None, str]]]:
    """The file from the first address that has it, and each failure's address, status and cause."""
    import pooch

    silence = min(seconds, max(_SILENCE, seconds / 10))
    get = pooch.HTTPDownloader(chunk_size=2**16, timeout=silence, headers=headers)
    deadline = time.monotonic() + seconds

    def ask(url: str) -> bytes:
        # The downloader limits each wait but not their sum, so it runs in a thread beside a clock.
        with _Reply() as reply, ThreadPool(1) as pool:
            transfer = pool.apply_async(get, (url, reply, None))
            while not transfer.ready() and time.monotonic() < deadline:
                transfer.wait(0.05)  # on Windows a long wait would not see Ctrl-C
            if time.monotonic() >= deadline:
                raise ValueError(f"it took more than timeout={seconds:g} seconds")
            transfer.get()
            return reply.getvalue()

    failures = list[tuple[str, int | None, str]]()
    for url in urls:
        for pause in (*_PAUSES, np.inf):
            try:
                if official.is_genuine(content := ask(url)):
                    return content, failures
                status: int | None = 200
                cause = f"the reply is not the file: it begins {content[:60]!r}"
            except Exception as error:
                status = getattr(getattr(error, "response", None), "status_code", None)
                cause = _cause(error, status)
            if status not in _BUSY or time.monotonic() + pause >= deadline:
                break
            time.sleep(pause)
        failures.append((url, status, cause))
        # No answer, or a request to slow down, holds for the server's other addresses too.
        if status in (None, 429):
            break
    return None, failures


def _cause(error: Exception, status: int | None) -> str:
    if status in (401, 403):
        return f"the server refused (status {status})"
    if status == 404:
        return "the server has no such file (status 404). Check item, or the file may have moved"
    if status:
        return f"the server answered with status {status}"
    if "Read timed out" in str(error):
        return "the server fell silent. Try again with a longer timeout="
    if isinstance(error, OSError):
        return f"you may be offline, or the connection broke ({type(error).__name__})"
    return str(error).rstrip(".")
