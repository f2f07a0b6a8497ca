"""How people and SCADA reach the meter: the web page, the panel and Modbus."""
