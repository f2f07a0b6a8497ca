"""The date that the page gives a report."""

import json
import os

from pocmeter.interfaces.web.shelf import _stored

END_S = 1_767_225_600  # 2026-01-01 00:00 UTC


def test_a_report_is_never_dated_before_its_last_value(tmp_path):
    span = {"start": "2025-12-25T00:00:00+00:00", "end": "2026-01-01T00:00:00+00:00"}
    file = tmp_path / "report.json"
    file.write_text(json.dumps({"verdict": "fails", **span, "parameters_sha256": "0" * 64}))
    for file_s, shown_s in ((END_S - 10**7, END_S), (END_S + 60, END_S + 60)):
        os.utime(file, (file_s, file_s))
        assert _stored(tmp_path)["reports"] == [{"name": file.name, "made_us": shown_s * 10**6}]
