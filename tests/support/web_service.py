"""The web service in front of a `StillMeter`."""

import contextlib

from pocmeter.interfaces.web.server import WebService
from pocmeter.supervisor.report_job import ReportJob


@contextlib.contextmanager
def serving(meter, folder):
    """`folder` holds the PIN and the current campaign."""
    if not hasattr(meter, "reports"):
        meter.campaigns, meter.reports = lambda: [folder], ReportJob(folder)
    service = WebService(meter, meter.state.site.web, folder, "127.0.0.1:0")
    service.meter = meter
    service.start()
    try:
        yield service
    finally:
        service.stop()
