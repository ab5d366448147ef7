"""The sections on what an operator does every day: sending the same snapshots again, and changing the catalog."""

from pathlib import Path
from tempfile import TemporaryDirectory

from bench import report
from bench.checks import charges_by_file, verify_charges
from bench.deployment import deployment
from bench.live import follow
from bench.workloads import DAY, EVENTS_A_DAY, MONTH_START, Caller

NIGHTS, TIMED_NIGHTS, BLOCK, LINES = 1000, 9, 90, 20
NOISE = 1.25  # two costs within this ratio are taken for the same
TOPICS = "events", "rated", "rejected", "notifications"
CPU, BYTES = "CPU-µs a snapshot", "B in the log for a snapshot, with all that it causes"


def snapshots(setting):
    """An unchanged snapshot of 20 lines, on the first nights and on night 1,000."""
    callers = [Caller(serial * (LINES + 1)) for serial in range(setting.scaled(100))]
    says = {
        caller: {
            "plan": "favorit-extra",
            "access": "isdn2",
            "lines": [f"+{int(caller.number) + 1 + n}" for n in range(LINES)],
        }
        for caller in callers
    }
    opening, sent = MONTH_START - NIGHTS * DAY, []

    def nights(first, last):
        times = (opening + night * DAY for night in range(first, last + 1))
        sent.extend(messages := [caller.snapshot(time, **says[caller]) for time in times for caller in callers])
        return messages

    def timed(first):
        runs = [_night(site, nights(night, night)) for night in range(first, first + TIMED_NIGHTS)]
        title = f"An unchanged snapshot of {LINES} lines, nights {first:,} to {first + TIMED_NIGHTS - 1:,}"
        return report.medians(f"{title}, {len(callers)} accounts", runs)

    def block(first):
        """In a single night the cost of a transaction could hide a snapshot's own."""
        return 1e6 * site.rate(nights(first, first + BLOCK - 1)).total / (BLOCK * len(callers))

    with deployment(setting) as site:
        site.start_worker()
        site.rate(nights(0, 0))
        early = timed(1)
        early_block = block(TIMED_NIGHTS + 1)
        site.rate(nights(TIMED_NIGHTS + BLOCK + 1, NIGHTS - TIMED_NIGHTS - BLOCK))
        late_block = block(NIGHTS - TIMED_NIGHTS - BLOCK + 1)
        late = timed(NIGHTS - TIMED_NIGHTS + 1)
        report.at_most(NOISE, late[CPU] / early[CPU], "times the first nights' CPU")
        report.at_most(1, late[BYTES] / early[BYTES], "times their bytes")
        report.figure(early_block, f"{CPU} in {BLOCK} early nights sent at once, and {late_block:,.0f} in late ones")
        report.at_most(NOISE, late_block / early_block, "times the early nights' CPU")
        # A call from each last line shows that the accounts still hold what they should.
        last_lines = (Caller(serial * (LINES + 1) + LINES) for serial in range(len(callers)))
        calls = [call for line in last_lines for call in line.calls(1, MONTH_START, MONTH_START + DAY)]
        site.rate(calls)
        expected = charges_by_file(site.build, sent, calls)
        assert len(expected) == len(calls) and all(charge[0].isdigit() for charge in expected.values()), expected
        verify_charges(site, expected)


def new_catalog(setting):
    """A porting list that differs only from today, against one that changes nothing and one that changes the month."""
    callers, today = [Caller(serial) for serial in range(setting.scaled(200))], MONTH_START + 29 * DAY
    sent = [caller.snapshot(MONTH_START) for caller in callers]
    sent += [call for caller in callers for call in caller.calls(29 * EVENTS_A_DAY, MONTH_START, today)]
    mornings = [call for caller in callers for call in caller.calls(EVENTS_A_DAY // 2, today, today + DAY / 2)]
    first, second, third = (number for number in Caller.CALLED if number.startswith("+3630"))
    with deployment(setting) as site, TemporaryDirectory(dir=setting.directory) as catalog:
        site.start_worker()
        site.rate(sent)
        ported = Path(catalog, "ported.csv")
        ported.write_text("number,network,from\n")
        Path(catalog, "name.toml").write_text('plans.alap.name = "Alap, renamed"\n')
        floor = _adopt(site, catalog)
        costs = {"before today's first call": _adopt(site, catalog, f"{first},vodafone,{today.date()}\n")}
        site.rate(mornings)
        costs["at noon"] = _adopt(site, catalog, f"{second},vodafone,{today.date()}\n")
        whole = _adopt(site, catalog, f"{third},vodafone,\n")
        report.heading(f"A new catalog for {len(callers)} accounts, on the last day of a month")
        report.figure(1000 * floor, "CPU-ms if it changes no price")
        report.figure(1000 * whole, "CPU-ms if it changes the whole month")
        for when, cost in costs.items():
            report.figure(1000 * cost, f"CPU-ms if it differs from today, and comes {when}")
            report.at_most(0.1, (cost - floor) / (whole - floor), f"of a replay of the month, {when}")
        verify_charges(site, charges_by_file(site.build, sent, mornings, flags=["--catalog", catalog]))


def _night(site, messages):
    with follow(site, *TOPICS) as consumer:
        cpu, logged = site.rate(messages), []
        while (batch := consumer.consume(10_000, 0.15)) or len(logged) < len(messages):
            logged += batch
    size = sum(len(record.key() or b"") + len(record.value() or b"") for record in logged)
    return {CPU: 1e6 * cpu.total / len(messages), BYTES: size / len(messages)}


def _adopt(site, catalog, ported=""):
    """Add to the porting list, and move every account to the catalog. Returns the CPU-seconds."""
    with Path(catalog, "ported.csv").open("a") as file:
        file.write(ported)
    before = site.cpu()
    site.command("rerate", "--month", f"{MONTH_START:%Y-%m}", "--catalog", catalog)
    site.drain()
    return (site.cpu() - before).total
