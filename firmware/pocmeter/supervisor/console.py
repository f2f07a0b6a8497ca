from pocmeter.live.journal import dispensable, say, warn  # TEMPORARY

__all__ = ["dispensable", "say", "warn"]
