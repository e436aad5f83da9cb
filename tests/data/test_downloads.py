"""Every download here goes to a server that the test starts on this computer."""

import errno
import io
import os
import threading
import zipfile
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pandas as pd
import pytest

from durable_goods import data
from durable_goods.data import downloads
from tests.interrupting import assert_stops_at_ctrl_c

FRED = b"observation_date,PCDG\n1959-01-01,43.649\n1959-04-01,45.465\n"


def zipped(name):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(name, "age\n30\n")
    return content.getvalue()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.agents.append(self.headers["User-Agent"])
        server.finished.wait(server.delay)
        if server.status is None:
            return
        server.paths.append(self.path)
        status = server.status if self.path.endswith(server.only) else server.otherwise
        self.send_response(server.first.pop(0) if server.first else status)
        self.send_header("Content-Length", str(len(server.body) + server.withheld))
        self.end_headers()
        try:
            self.wfile.write(server.body)
            while server.drips and not server.finished.wait(0.02):
                self.wfile.write(b"0")
        except ConnectionError:
            pass

    def log_message(self, *args):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("DURABLE_GOODS_DATA", str(tmp_path))
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.status, server.body, server.withheld, server.drips = 200, FRED, 0, False
        server.agents, server.finished = [], threading.Event()
        server.delay, server.only, server.otherwise = 0, "", 404
        server.first, server.paths = [], []
        monkeypatch.setattr(downloads, "_PAUSES", (0, 0))
        server.url = url = f"http://127.0.0.1:{server.server_port}/file"
        monkeypatch.setattr(downloads, "_FRED_QD", url)
        server.download = lambda *args, **options: data.download(*args, url=url, **options)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.finished.set()
        server.shutdown()


def test_a_file_is_fetched_once_and_can_be_read(server, tmp_path, capfd):
    path = server.download("fred", "pcdg", contact="reader@example.org")
    assert path == server.download("fred", "PCDG") == tmp_path / "fred_PCDG.csv"
    assert list(data.read_series(path)["PCDG"]) == [43.649, 45.465]
    assert len(server.agents) == 1
    assert "reader@example.org" in server.agents[0]
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("source", "body"),
    [
        ("fred", FRED.replace(b"observation_date", b"DATE")),
        ("fred_qd", b"sasdate,GDPC1\n"),
        ("bea_nipa", zipped("xl/workbook.xml")),
        ("bea_fixed_assets", zipped("xl/workbook.xml")),
        ("scf", zipped("rscfp1995.dta")),
        ("cex", zipped("intrvw97/fmli972.csv")),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_source_takes_its_own_file_and_no_other(server, tmp_path, source, body):
    for server.body in (b"<html>Sign in</html>", b"", zipped("a.txt"), b"DATE,GDP\n1959-01-01,1\n"):
        with pytest.raises(data.DownloadError, match="the reply is not the file"):
            server.download(source)
    assert not list(tmp_path.iterdir())
    server.body = body
    assert server.download(source, folder=tmp_path / "new").read_bytes() == body


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"status": 404}, "no such file"),
        ({"status": 403}, "refused"),
        ({"status": 500}, "status 500"),
        ({"status": None}, "offline"),
        ({"withheld": 10}, "connection broke"),
    ],
)
def test_a_failed_refresh_says_why_and_keeps_the_old_copy(server, tmp_path, fault, message):
    path = server.download()
    vars(server).update(fault, body=FRED + b"1959-07-01,4")
    with pytest.raises(data.DownloadError, match=f"{message}.*save the file.*fred_PCDG.csv"):
        server.download(refresh=True)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == FRED


def test_the_time_limit_stops_a_server_that_never_pauses_for_long(server):
    server.withheld, server.drips = 10**6, True
    with pytest.raises(data.DownloadError, match="timeout=0.3"):
        server.download(timeout=0.3)


def test_a_silent_server_is_given_up_long_before_the_time_limit(server, monkeypatch):
    monkeypatch.setattr(downloads, "_SILENCE", 0.1)
    server.delay = 60
    with pytest.raises(data.DownloadError, match="fell silent"):
        server.download(timeout=5)


def test_the_library_names_itself_only_where_that_is_wanted(server):
    server.download("fred")
    server.body = zipped("fmli972.csv")
    server.download("cex")
    assert [agent.split("/")[0] for agent in server.agents] == ["python-requests", "durable-goods"]


def vintage(months_ago, joint="-"):
    month = pd.Period(datetime.now(UTC).date(), "M") - months_ago
    return month.strftime(f"/quarterly/%Y{joint}%m-qd.csv")


@pytest.mark.filterwarnings("error::durable_goods.data.DataWarning")
@pytest.mark.parametrize(("unpublished", "joint"), [(404, "-"), (403, "-"), (404, "-rev-")])
def test_fred_qd_is_the_latest_dated_file(server, unpublished, joint):
    server.body, server.only, server.otherwise = b"sasdate,GDPC1\n", vintage(1, joint), unpublished
    assert data.download("fred_qd").read_bytes() == server.body
    newest_first = [vintage(n, each) for n in (0, 1) for each in ("-rev-", "-")]
    asked = newest_first[: newest_first.index(server.only) + 1]
    assert server.paths == [f"/file{path}" for path in asked]


@pytest.mark.parametrize(
    ("only", "otherwise", "message"),
    [(vintage(0), 503, "may not be the latest"), ("/current.csv", 404, "current.csv may be old")],
    ids=["busy", "undated"],
)
def test_a_fred_qd_that_may_be_old_is_reported(server, only, otherwise, message):
    server.body, server.only, server.otherwise = b"sasdate,GDPC1\n", only, otherwise
    with pytest.warns(data.DataWarning, match=message):
        assert data.download("fred_qd").read_bytes() == server.body


@pytest.mark.parametrize(("status", "requests"), [(403, 9), (429, 1), (None, 1)])
def test_an_error_names_the_last_address_that_was_asked(server, status, requests):
    server.status = status
    with pytest.raises(data.DownloadError) as caught:
        data.download("fred_qd")
    assert len(server.agents) == requests
    assert ("/current.csv" if requests > 1 else vintage(0, "-rev-")) in str(caught.value)
    assert str(caught.value).count("http://") == 1


def test_a_busy_server_is_asked_three_times_within_the_time_limit(server, monkeypatch):
    server.first = [504, 502]
    assert server.download().read_bytes() == FRED
    server.status = 503
    for pauses, requests in [((0, 0), 3), ((60, 60), 1)]:
        monkeypatch.setattr(downloads, "_PAUSES", pauses)
        server.paths.clear()
        with pytest.raises(data.DownloadError, match="status 503"):
            server.download(refresh=True, timeout=30)
        assert len(server.paths) == requests


@pytest.mark.parametrize(
    ("source", "contact", "advice"),
    [
        ("cex", None, "address in contact="),
        ("cex", "a@example.org", None),
        ("fred", None, None),
        ("fred", "a@example.org", "leave out contact="),
    ],
)
def test_contact_is_advised_only_where_it_may_help(server, source, contact, advice):
    server.status = 403
    with pytest.raises(data.DownloadError, match=advice) as caught:
        server.download(source, contact=contact)
    assert ("contact=" in str(caught.value)) == bool(advice)


def test_a_full_disk_keeps_the_old_copy_and_leaves_no_other(server, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    path = server.download()
    server.body += b"1959-07-01,46\n"
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="not written.*fred_PCDG.csv"):
        server.download(refresh=True)
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], FRED)


@pytest.mark.slow
def test_ctrl_c_stops_a_download(server):
    server.withheld, server.drips = 10**6, True
    call = f"data.download(url={server.url!r}, timeout=20)"
    assert_stops_at_ctrl_c("import pooch; from durable_goods import data", call, after=0.3)


def test_a_reply_beyond_the_size_limit_is_refused(server, monkeypatch):
    monkeypatch.setenv("DURABLE_GOODS_MEMORY_GB", "0.0001")
    server.body = FRED * 10_000
    with pytest.raises(data.DownloadError, match="DURABLE_GOODS_MEMORY_GB"):
        server.download()


def test_a_readers_file_is_replaced_only_on_request(server, saved):
    path = saved("my notes", "fred_PCDG.csv")
    with pytest.raises(data.DownloadError, match="refresh=True"):
        server.download()
    assert path.read_text() == "my notes"
    assert server.download(refresh=True).read_bytes() == FRED


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"source": "imf"}, "source"),
        ({"item": "../PCDG"}, "item"),
        ({"item": ["PCDG", "PCND"]}, "item"),
        ({"source": "fred_qd", "item": 1}, "item"),
        ({"source": "bea_nipa", "item": "2"}, "item"),
        ({"source": "scf", "item": 1996}, "item"),
        ({"source": "cex", "item": 97}, "item"),
        ({"timeout": 0}, "timeout"),
        ({"contact": "a\nb"}, "contact"),
        ({"folder": __file__}, "folder"),
    ],
)
def test_a_bad_argument_is_named_before_any_request(server, options, message):
    with pytest.raises(ValueError, match=message):
        server.download(**options)
    assert not server.agents


def test_no_two_files_share_an_address_or_a_place_in_the_cache():
    wanted = [(source, item) for source in ("bea_nipa", "bea_fixed_assets") for item in (1, 2)]
    wanted += [(source, year) for source in ("scf", "cex") for year in (1995, 2019, 2022)]
    files = [downloads._official(source, item) for source, item in wanted]
    assert len({file.url for file in files}) == len({file.name for file in files}) == len(wanted)
    assert files[-2].url.endswith("/comma/intrvw19.zip")
    assert files[-1].url.endswith("/csv/intrvw22.zip")
