"""The API, the page and `tarifa account`. A package, so that one worker serves these tests and then stops."""
