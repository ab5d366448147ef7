"""The demo from start to finish."""

import asyncio
import time
from contextlib import suppress

import uvloop

from tarifa.demo.installation import Installation, running
from tarifa.demo.month import Month
from tarifa.demo.month_end import end_month
from tarifa.demo.outcome import receiving
from tarifa.demo.population import Population
from tarifa.demo.screen import Screen

WATCH_SECONDS = 0.5


def tour(population: Population, keep: bool) -> None:
    screen = Screen()
    screen.welcome()
    with running(screen.start) as installation:
        uvloop.run(_show(Month(population), installation, screen, keep))
    if not keep:
        screen.farewell()


async def _show(month: Month, installation: Installation, screen: Screen, keep: bool) -> None:
    async with receiving(installation.receiver_port, installation.secret, month.outcome):
        started = time.monotonic()
        with screen.progress(month) as report:
            await month.play(installation, report)
        seconds = time.monotonic() - started
        screen.stories(month.outcome)
        screen.summary(month, seconds)
        with screen.closing():
            ending = await end_month(installation)
        screen.month_end(ending)
        if keep:
            screen.invitation(installation)
            await _until_interrupted(installation)


async def _until_interrupted(installation: Installation) -> None:
    with suppress(asyncio.CancelledError):  # here Ctrl-C is the proper end
        while True:
            installation.check_running()
            await asyncio.sleep(WATCH_SECONDS)
