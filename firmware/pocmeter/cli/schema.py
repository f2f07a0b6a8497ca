"""`pocmeter schema`."""

import json


def command() -> None:
    """Print the JSON Schema of report.json, which describes its fields."""
    from pocmeter.report.model import report_schema

    print(json.dumps(report_schema(), indent=2))
