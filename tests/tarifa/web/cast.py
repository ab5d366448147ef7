"""The accounts that these tests ask about. No test sends an event for any of them."""

from tests.support.events import FIXED, LOCAL, MOBILE, TELEKOM, TELENOR, account, call, cancel, data, order, sms

MB = 1 << 20
TOKEN = "open-sésame-4711"

OFFICE, EXTENSION = "+3612220001", "+3612220002"
VETERAN = "+3612220003"  # its first months are sealed
LEAVER = "+3612220004"
STRANGER = "+3612220005"  # has usage and no account
TALKER = "+3612220006"
MISTYPED = "+3612220007"
SAVER = "+3612220008"
UPGRADER = "+36302220001"
NORTH, SOUTH = "id:north", "id:south"
MOVED, NEW_NUMBER = "+3612220009", "+3612220010"  # the first passes from north to south, and north gets the second
ODD_NAMES = ["id:201", "id:R&D/2, Győr", "id:50%2F50 +#?", "id:a", "id:a:2016-06", "id:*[x]\\", "id:../.."]

HOSTILE_ID = '<img src=x onerror="alert(1)">\x1b[2J\u202e[bold]'

_withdrawn = call(FIXED, TELEKOM, 600, "2016-06-01T09:00:00")

EVENTS = [
    account(FIXED, "hoppa-2012", term=24),
    _withdrawn,
    call(FIXED, TELEKOM, 12061, "2016-06-02T10:00:00", id="long"),
    call(FIXED, TELEKOM, 60, "2016-06-01T10:00:00", id="late"),
    cancel(_withdrawn),
    call(FIXED, LOCAL, 90, "2016-06-03T10:00:00", id=HOSTILE_ID),
    call(FIXED, LOCAL, 60, "2016-06-04T10:00:00", id="abroad", roaming="AT"),
    #
    account(MOBILE, "mozaik-s", options=["extra-sms", {"id": "extra-favourite", "numbers": [TELEKOM]}]),
    call(MOBILE, TELEKOM, 600),
    sms(MOBILE, TELENOR),
    data(MOBILE, 501 * MB, "2016-06-10T12:00:00", id="video"),
    order(MOBILE, "travel-surf-s", "2016-06-20T08:00:00"),
    data(MOBILE, 10 * MB, "2016-06-20T09:00:00", id="maps", roaming="AT"),
    #
    account(OFFICE, "favorit-extra", access="isdn2", lines=[EXTENSION]),
    call(EXTENSION, LOCAL, 60, id="from-the-extension"),
    #
    account(VETERAN, "alap"),
    call(VETERAN, LOCAL, 60),
    call(VETERAN, LOCAL, 120, "2016-12-05T10:00:00"),
    #
    account(LEAVER, "alap"),
    account(LEAVER, "alap", "2016-08-01T00:00:00", status="closed"),
    #
    call(STRANGER, LOCAL, 60),
    account(MISTYPED, "no-such-plan"),
    #
    account(TALKER, "alap"),
    *(call(TALKER, LOCAL, 60, f"2016-06-{day:02}T{hour}:00:00") for day in range(1, 31) for hour in (10, 11, 12, 13)),
    #
    account(SAVER, "minimal"),
    call(SAVER, LOCAL, 100_000),
    #
    account(UPGRADER, "like"),
    data(UPGRADER, 51 * MB),
    account(UPGRADER, "like-300", "2016-06-20T00:00:00"),
    #
    account(NORTH, "alap", lines=[MOVED], spend_limit=100),
    call(MOVED, TELEKOM, 60, id="before-the-move", labels={"desk": "<b>sales</b>"}),
    account(NORTH, "alap", "2016-06-15T00:00:00", lines=[NEW_NUMBER], spend_limit=100),
    account(SOUTH, "alap", "2016-06-15T00:00:00", lines=[MOVED]),
    call(MOVED, TELEKOM, 60, "2016-06-20T10:00:00", id="after-the-move"),
    call(NEW_NUMBER, TELEKOM, 60, "2016-06-20T10:00:00", id="on-the-new-number"),
    *(event for name in ODD_NAMES for event in (account(name, "alap"), call(name, TELEKOM, 60))),
]

# These come when all the above have been quiet for over 30 days.
LATER_EVENTS = [
    account(VETERAN, "alap", "2016-12-06T00:00:00", alerts=False),  # seals June to August
    account(VETERAN, "alap", "2016-07-01T00:00:00", status="closed"),  # backdated into the sealed months
    account(VETERAN, "alap", "2016-08-01T00:00:00"),
]
