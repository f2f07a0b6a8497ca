"""The one place that reads what people save or type: text, tables, numbers, units and dates."""

from pocmeter.text.encoding import decode_text, read_text
from pocmeter.text.opening import read_table, read_tables
from pocmeter.text.table import Batch, InputTable

__all__ = ["Batch", "InputTable", "decode_text", "read_table", "read_tables", "read_text"]
