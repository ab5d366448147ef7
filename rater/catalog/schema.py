"""The catalog as an analyst writes it. The published JSON Schema, help texts included, is made from this."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Literal

from msgspec import Meta, Struct, field

from rater.model.events import Access, Bearer, Direction, Status, UsageType, Via

Names = str | list[str]
Positive = Annotated[int, Meta(gt=0, le=1 << 30)]
Digits = Annotated[str, Meta(pattern=r"^[0-9]*$")]
Clock = Annotated[str, Meta(pattern=r"^([01][0-9]|2[0-3]):[0-5][0-9]$")]
Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
LineKind = Literal["fixed", "mobile"]
Price = Decimal | dict[str, Decimal]
PricesByDay = dict[date, dict[str, Decimal]]
Table = dict[str, Decimal | PricesByDay]  # by destination; and under `changes`, new prices by day
ConnectionDue = Literal["first-unit-priced", "any-unit-priced", "always"]
Waivable = Literal["allowances", "discounts", "credits", "options"]
DeckColumn = Literal[
    "prefix", "country_code", "area_code", "destination", "price", "connection",
    "increments", "first", "then", "from", "until", "status", "origin",
]  # fmt: skip


class Section(Struct, kw_only=True, forbid_unknown_fields=True):
    pass


class When(Section, kw_only=True):
    """A condition. Every key that is given must hold; a list holds if any of its values does."""

    usage: UsageType | Literal["any"] | list[UsageType] | None = None
    direction: Direction | list[Direction] | None = None
    to: Names | None = None
    network: Names | None = None
    range: Names | None = None
    roaming: Names | None = None
    bearer: Bearer | list[Bearer] | None = None
    via: Via | list[Via] | None = None
    access: Access | list[Access] | None = None
    plan: Names | None = None
    chosen: bool | None = None
    further_line: bool | None = None


class Dated(Section, kw_only=True):
    since: date | None = field(name="from", default=None)
    until: date | None = None
    source: str | None = None


class Rule(When, kw_only=True):
    also: list[When] = []
    unless: When | list[When] = []
    since: date | None = field(name="from", default=None)
    until: date | None = None
    priority: int = 0
    source: str | None = None


class Waiver(Rule, kw_only=True):
    """The event costs nothing and moves no counter."""


class Refusal(Rule, kw_only=True):
    """The event is rejected."""

    why: str
    reason: Literal["not_allowed", "no_price"] = "not_allowed"


class Regime(Rule, kw_only=True):
    """In a roaming area, the rules for home hold. Numbers of that area may count as domestic ones."""

    area_to: str | None = None
    area_network: str | None = None


class Exclusion(Rule, kw_only=True):
    """The event gets no allowance, discount or credit, or no option's effect."""

    without: list[Waivable]


class Increments(Rule, kw_only=True):
    """Seconds are billed as `first`, then in steps of `then`. Without such a rule, 60 and 60.

    A call's first `free_seconds` are not billed, and nor is a call of at most `grace_seconds`.
    """

    first: Positive
    then: Positive
    band: str | None = None
    free_seconds: Positive | None = None
    grace_seconds: Positive | None = None


class Allowance(Rule, kw_only=True):
    """Free units for a month: one figure, or one for each plan. `shares` draws on another's instead."""

    minutes: Positive | dict[str, Positive] | None = None
    messages: Positive | dict[str, Positive] | None = None
    kilobytes: Positive | dict[str, Positive] | None = None
    prorated: bool = False
    shares: str | None = None


class Rate(Rule, kw_only=True):
    """The price of a minute, a message or `per_kb` of data: one figure, one for each band, a `table` or a `deck`."""

    price: Price | None = None
    changes: dict[date, Price] = {}
    table: str | None = None
    deck: str | None = None
    band: str | None = None
    up_to_minute: Positive | None = None
    per: Literal["unit", "call", "pulse"] = "unit"
    per_kb: Positive | None = None
    free: bool = False
    minimum: Decimal | None = None
    replaces: bool = False


class Connection(Rule, kw_only=True):
    """A fee for each call: one figure, or one for each band. The band is that in which the call begins."""

    price: Price
    changes: dict[date, Price] = {}
    band: str | None = None
    due: ConnectionDue = "first-unit-priced"


class Surcharge(Rule, kw_only=True):
    """Added for each started minute or message."""

    price: Decimal
    changes: dict[date, Decimal] = {}


class Discount(Rule, kw_only=True):
    """A percentage off, until it has reached `cap` in the month or once the month's prices are `above`."""

    percent: Decimal
    connection: bool = True
    cap: Decimal | None = None
    above: Decimal | None = None
    shares: str | None = None
    beyond_cap: bool = False


class Credit(Rule, kw_only=True):
    """The part of the monthly fee that can be talked off."""

    amount: Decimal
    clawback: bool = True


class Fee(Dated, kw_only=True):
    """A product's price for an account like this. The first that fits is due."""

    price: Decimal
    changes: dict[date, Decimal] = {}
    term: int | None = None
    access: Access | list[Access] | None = None
    status: Status | None = None
    promo: bool | None = None
    fax_number: bool | None = None
    per: Literal["numbers", "countries", "paid_numbers"] | None = None
    at_most: Literal["tv_fee"] | None = None


class Taxed(Section, kw_only=True):
    """Some lines of an invoice. Every key that is given must hold."""

    usage: UsageType | Literal["any"] | list[UsageType] | None = None
    product: Names | None = None
    kind: Literal["fee", "usage"] | None = None


class Tax(Taxed, kw_only=True):
    """A tax on an invoice's lines; with no condition, on all. The first that fits a line is its only one."""

    percent: Decimal
    changes: dict[date, Decimal] = {}
    also: list[Taxed] = []
    since: date | None = field(name="from", default=None)
    until: date | None = None
    priority: int = 0
    source: str | None = None


HasDates = Rule | Fee | Tax
Banded = Rate | Connection | Increments


class Pool(Section, kw_only=True):
    """Data for a cycle at no charge; beyond it the line is throttled. Volumes of plan and options add up.

    But a plan's pool that is `replaceable` gives way to an option's, and the plan's fee then drops by `price`.
    """

    megabytes: Positive | Literal["data_mb"]
    kbps: Positive
    replaceable: bool = False
    price: Decimal | None = None


class Rules(Section, kw_only=True):
    name: str
    source: str
    waivers: dict[str, Waiver] = {}
    refusals: dict[str, Refusal] = {}
    roaming: dict[str, Regime] = {}
    exclusions: dict[str, Exclusion] = {}
    increments: dict[str, Increments] = {}
    allowances: dict[str, Allowance] = {}
    rates: dict[str, Rate] = {}
    connection: dict[str, Connection] = {}
    discounts: dict[str, Discount] = {}
    credits: dict[str, Credit] = {}
    surcharges: dict[str, Surcharge] = {}
    fees: dict[str, Fee] = {}


class Group(Rules, kw_only=True):
    """Rules that its plans share; or a fee for each of its options in force, but for `free_options`."""

    free_options: Annotated[int, Meta(ge=0)] = 0


class Product(Rules, kw_only=True):
    closed: date | None = None
    groups: Names = []
    not_on: Access | list[Access] = []
    billing: Literal["daily", "whole-month", "to-month-end"] = "daily"
    pool: Pool | None = None


class Plan(Product, kw_only=True):
    """What an account is on."""

    line: LineKind
    round_to: Decimal | None = None
    comparable: bool = True


class Numbers(Section, kw_only=True):
    """The numbers that a subscriber chooses for an option."""

    most: Positive
    to: Names | None = None
    own: bool = True
    group_holds: LineKind | None = None


class ChangeFee(Section, kw_only=True):
    """Due for each number replaced within some months of that number's choice, or of the option's order.

    With `across_gaps`, it is also due if the old number was dropped some time before the new one was chosen.
    """

    price: Decimal
    months: Positive
    after: Literal["number", "option"]
    across_gaps: bool = False


class Codes(Section, kw_only=True):
    """The `product` of an `order` that switches the option on, and of one that switches it off."""

    on: str
    off: str


class Option(Product, kw_only=True):
    """What an account may hold beside its plan."""

    with_: Names = field(name="with")
    not_with: Names = []
    excludes: Names = []
    numbers: Numbers | None = None
    countries: bool = False
    lines: Positive | None = None
    codes: Codes | None = None
    set_monthly: bool = False
    change_fee: ChangeFee | None = None
    included_in: Names = []
    while_suspended: bool = True


class Pass(Section, kw_only=True):
    """Roaming data for some hours. With `kbps` it throttles above its volume; without, it blocks at it."""

    hours: Positive
    megabytes: Positive
    step_kb: Positive
    roaming: Names
    kbps: Positive | None = None


class Purchase(Section, kw_only=True):
    """What an `order` event buys, charged at once."""

    name: str
    source: str
    closed: date | None = None
    with_: Names = field(name="with")
    not_with: Names = []
    fees: dict[str, Fee]
    pass_: Pass | None = field(name="pass", default=None)


class Operator(Section, kw_only=True):
    """With `standalone`, the catalog is not laid over the shipped one."""

    name: str
    standalone: bool = False
    country: Annotated[str, Meta(pattern="^[A-Z]{2}$")]
    currency: Annotated[str, Meta(pattern="^[A-Z]{3}$")]
    decimals: Annotated[int, Meta(ge=0, le=6)]
    due_decimals: Annotated[int, Meta(ge=0, le=6)] | None = None
    time_zone: str
    terms: list[int] = field(default_factory=lambda: [0, 12, 24])
    multi_line_access: list[Access] = []
    prices_include_tax: bool = True


class Days(Section, kw_only=True):
    """`holidays` is a country, or country-subdivision, of the `holidays` package."""

    holidays: Annotated[str, Meta(pattern="^[A-Z]{2}(-.+)?$")] | None = None
    weekend: list[Day] = field(default_factory=lambda: ["sat", "sun"])
    days_off: list[date] = []
    decreed_yearly: bool = False


class Band(Section, kw_only=True):
    """Hours of some days, running into the next day if `to` is not later; or all that is `outside` a band."""

    days: list[Day | Literal["workday", "day-off"]] = []
    opens: Clock = field(name="from", default="00:00")
    closes: Clock = field(name="to", default="00:00")
    outside: str | None = None


class AreaCode(Section, kw_only=True):
    """`digits` follow the area code. Calls between areas of one `region` are `regional`."""

    digits: Annotated[int, Meta(ge=1, le=12)]
    region: str | None = None


class Dialling(Section, kw_only=True):
    """Numbers with an area code are `local`, `regional` or `national`, and on `network` unless ported."""

    calling_code: Annotated[str, Meta(pattern=r"^[1-9][0-9]{0,2}$")]
    trunk_prefix: Digits = "0"
    international_prefix: Annotated[str, Meta(pattern=r"^[0-9]+$")] = "00"
    networks: list[str] = []
    renamed: dict[str, str] = {}
    network: str | None = None
    zones: list[str] = []
    area_codes: dict[Annotated[str, Meta(pattern=r"^[0-9]{1,6}$")], AreaCode] = {}


class Range(Section, kw_only=True):
    """Numbers that are one of `prefixes` and `digits` more, or of any usual length. The longest prefix wins."""

    prefixes: list[Annotated[str, Meta(pattern=r"^\+?[0-9]+$")]]
    digits: int | list[int] | None = None
    to: str
    network: str | None = None
    line: LineKind | None = None

    def lengths(self, prefix: str) -> list[int]:
        """Of whole numbers with the prefix, counting a `+`."""
        if self.digits is None:
            return list(range(max(len(prefix), 8), 16 + prefix.count("+")))
        return [len(prefix) + digits for digits in (self.digits if isinstance(self.digits, list) else [self.digits])]


class Area(Section, kw_only=True):
    """Countries that roam alike. `left` gives a former member's last day."""

    countries: list[str] = []
    left: dict[str, date] = {}


class DeckFormat(Section, kw_only=True):
    """How to read a file in decks/, where the file itself does not tell. An empty heading leaves a column unread."""

    file: str | None = None
    sheet: str | None = None
    columns: dict[DeckColumn, str] = {}
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal_mark: Literal["comma", "point"] | None = None
    time_zone: str | None = None
    encoding: str | None = None


class Document(Section, kw_only=True):
    """A Tarifa catalog. Its TOML files are merged table by table, so each may hold any part."""

    format: Literal[1] = 1
    operator: Operator
    calendar: Days = field(default_factory=Days)
    bands: dict[str, Band] = {}
    numbering: Dialling
    ranges: dict[str, Range] = {}
    destinations: dict[str, list[str]] = {}
    areas: dict[str, Area] = {}
    tables: dict[str, Table] = {}
    decks: dict[str, DeckFormat] = {}
    groups: dict[str, Group] = {}
    plans: dict[str, Plan]
    options: dict[str, Option] = {}
    purchases: dict[str, Purchase] = {}
    taxes: dict[str, Tax] = {}
