"""The report's section on the quality of the supply."""

from pocmeter.evaluate.en50160.sections.section import build

__all__ = ["build"]
