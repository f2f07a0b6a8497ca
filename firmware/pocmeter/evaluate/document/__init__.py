"""The blocks and charts of which a phenomenon builds its section. `report` renders them."""
