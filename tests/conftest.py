pytest_plugins = ["support.hardware"]
