import base64
import csv
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import mne
import numpy as np
import pytest

from erpstudio.analysis.dataset import epochs, loading
from erpstudio.analysis.report import write_report
from erpstudio.errors import UserError
from erpstudio.storage.readers.binary import fif
from erpstudio.storage.result_tables import Table, write_tables
from tests.analysis.studies import request, write_averages, write_run

ODD = ("<script>alert(1)</script>", "=SUM(A1)", r"$\frac$ & 'x'", "_ÿ")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_a_whole_report_is_self_contained_and_keeps_text_as_text(tmp_path):
    asked = request(write_averages(tmp_path / "a&b", 4, ODD), "categories", method="boosted", options={"trees": 3})
    written = write_report(asked, tmp_path / "out" / "report.html", folds=2, n_jobs=1)
    page = Page(written.path)
    assert "script" not in page.tags
    assert [
        name for name in (*ODD, "a&b", "trees=3", "Leoni", "How few will do", "Muse") if name not in page.text
    ] == []
    assert "SIMULATED" not in page.text
    pictures = [address for address in page.addresses if not address.startswith("#")]
    assert len(pictures) == 8
    for address in pictures:
        drawing = ElementTree.fromstring(base64.b64decode(address.removeprefix("data:image/svg+xml;base64,")))
        assert not drawing.findall(".//{*}script")
    with (written.tables / "classes.csv").open(encoding="utf-8") as file:
        assert "'=SUM(A1)" in {row["class"] for row in csv.DictReader(file)}


def test_a_short_run_gets_its_erps_and_no_score(tmp_path):
    write_tables(tmp_path / "report_tables", {"summary": Table(("earlier",), [(1,)])}, simulated=False)
    written = write_report(request(write_run(tmp_path / "a_raw.fif", n_each=3)), tmp_path / "report.html")
    page = Page(written.path)
    assert "gives no score. There are too few trials" in page.text
    assert "img" in page.tags
    assert not re.search(r"\d%", page.text.partition("Protocol:")[2])
    assert sorted(path.name for path in written.tables.iterdir()) == ["erps.csv", "kept.csv", "quality.csv"]


def test_a_run_without_markers_gets_its_quality(tmp_path):
    data = np.random.default_rng(0).normal(0, 5e-6, (2, 2000)) * [[1], [0]]
    raw = mne.io.RawArray(data, mne.create_info(["Cz", "Pz"], 100, "eeg"), verbose="error")
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    text = Page(write_report(request(tmp_path), tmp_path / "report.html").path).text
    assert "Pz (flat)" in text
    assert "no markers of trials" in text


def test_a_file_whose_markers_name_no_class_is_opened_once_too(tmp_path, monkeypatch):
    opened, read_raw = [], fif.read
    monkeypatch.setattr(fif, "read", lambda path, options: opened.append(path) or read_raw(path, options))
    path = write_run(tmp_path / "a_raw.fif", ("1", "2"))
    assert "None names a class" in Page(write_report(request(path), tmp_path / "report.html").path).text
    assert opened == [path]


def test_a_run_of_rejected_trials_says_so(tmp_path):
    path = write_run(tmp_path / "a_raw.fif", apart=2, spikes=40)
    text = Page(write_report(request(path, method="binned-lgbm"), tmp_path / "report.html").path).text
    assert "Every trial was rejected" in text
    assert "too little to learn from" in text


def test_a_wrong_setting_is_an_error_and_not_a_thin_report(tmp_path):
    with pytest.raises(UserError, match="no option"):
        write_report(request(write_run(tmp_path / "a_raw.fif"), options={"colour": 1}), tmp_path / "report.html")
    assert not (tmp_path / "report.html").exists()


@pytest.mark.parametrize(("paradigm", "classes"), [("oddball", ("nontarget", "target")), ("ssvep", ("10Hz", "12Hz"))])
def test_files_are_opened_once_and_cut_once_for_erps_and_once_for_decoding(tmp_path, monkeypatch, paradigm, classes):
    calls = []
    for module, name in ((loading, "read_file"), (epochs, "FileEpochs"), (epochs, "Pipeline")):

        def counted(*arguments, name=name, real=getattr(module, name), **keywords):  # noqa: B008
            calls.append(name)
            return real(*arguments, **keywords)

        monkeypatch.setattr(module, name, counted)
    asked = request(write_run(tmp_path / "a_raw.fif", classes, 12, apart=1.5), paradigm)
    written = write_report(asked, tmp_path / "report.html", n_jobs=1)
    assert "How few will do" in Page(written.path).text
    assert calls == ["read_file", "FileEpochs", "Pipeline"]
