"""The report's section on the quality of the supply."""

from pocmeter.report.sections.en50160.section import build

__all__ = ["build"]
