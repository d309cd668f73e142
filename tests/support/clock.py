from datetime import UTC, datetime, timedelta


class FakeClock:
    """Starts at noon in Amman. Each reading is a microsecond later, so that events keep their order."""

    def __init__(self):
        self.now = datetime(2026, 3, 1, 9, tzinfo=UTC)

    def __call__(self):
        self.now += timedelta(microseconds=1)
        return self.now

    def advance(self, **interval):
        self.now += timedelta(**interval)
