"""Reading a spec or a workbook hides no warning of another thread's, then or later."""

import io
import threading
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor

import openpyxl
import pytest

import tbcompile
from process_state import no_filters_swapped
from tbcompile.spec import yaml_reader
from tbcompile.spec.source import Folder
from tbcompile.spec.tables import TableRef, read_table


def test_loads_that_overlap_leave_the_warning_filters_alone(monkeypatch):
    tbcompile.load("starter")  # imports may add filters of their own
    before, during = list(warnings.filters), []
    together, parse = threading.Barrier(4, timeout=60), yaml_reader._Reader.only_document

    def overlapping(self, events):
        together.wait()
        during.append(list(warnings.filters))
        return parse(self, events)

    monkeypatch.setattr(yaml_reader._Reader, "only_document", overlapping)
    with no_filters_swapped(), ThreadPoolExecutor(4) as pool:
        list(pool.map(tbcompile.load, ["starter"] * 4))
    assert during == [before] * 4
    assert warnings.filters == before


@pytest.mark.filterwarnings("error")
def test_a_workbook_silences_only_openpyxl_on_parts_that_hold_no_values(tmp_path):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["value"])
    book.active.append([3])
    book.save(content)
    extension = b'<extLst><ext uri="{CCE6A557-97BC-4b89-ADB6-D9C93CAAB3DF}"/></extLst></worksheet>'
    with zipfile.ZipFile(content) as plain, zipfile.ZipFile(tmp_path / "book.xlsx", "w") as odd:
        for name in plain.namelist():
            part = plain.read(name).replace(b"</worksheet>", extension)
            odd.writestr(name, b"<styleSheet/>" if name == "xl/styles.xml" else part)
    before = len(warnings.filters)
    with no_filters_swapped():
        for _ in range(2):
            assert read_table(TableRef(file="book.xlsx"), Folder(tmp_path)).numbers("value").tolist() == [3]
    assert len(warnings.filters) == before + 1
    with pytest.raises(UserWarning):
        warnings.warn("Workbook contains no news", stacklevel=1)
