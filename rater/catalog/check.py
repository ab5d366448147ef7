"""Mistakes that the schema cannot see: names that lead nowhere, amounts that do not fit, keys that clash."""

from collections import Counter
from collections.abc import Mapping
from decimal import Decimal
from zoneinfo import available_timezones

from rater.catalog import schema
from rater.catalog.check_rules import RuleChecker
from rater.catalog.check_values import Mistakes, check_amount, check_dates, check_names, check_years
from rater.catalog.mistakes import Key, Mistake
from rater.catalog.rules import KINDS, Vocabulary, listed, table_changes, table_prices
from rater.catalog.shape import not_a_price
from rater.model.events import product_key
from rater.model.money import RATE_DECIMALS
from rater.model.numbering import COUNTRIES


def check_document(document: schema.Document) -> Mistakes:
    checker = _Checker(document)
    yield from checker.operator()
    yield from checker.numbering()
    for name, table in document.tables.items():
        yield from checker.table(table, ("tables", name))
    yield from checker.decks()
    yield from checker.ids()
    for section in ("groups", "plans", "options"):
        for name, product in getattr(document, section).items():
            yield from checker.product(product, (section, name))
    for name, purchase in document.purchases.items():
        yield from checker.purchase(purchase, ("purchases", name))
    for name, tax in document.taxes.items():
        yield from checker.tax(tax, ("taxes", name))


def _is_code_page(name: str) -> bool:
    """Python also has codecs that are no encoding of text, or in which ASCII is not itself."""
    sample = r"a,+AGE-\u0061"
    try:
        return sample.encode().decode(name, errors="replace") == sample
    except (LookupError, ValueError):
        return False


class _Checker:
    def __init__(self, document: schema.Document) -> None:
        self._document = document
        self._words = Vocabulary(document)
        self._decimals = document.operator.decimals
        self._rules = RuleChecker(document, self._words)
        self._options = {name for i, option in document.options.items() for name in (i, *listed(option.groups))}

    def operator(self) -> Mistakes:
        document, operator = self._document, self._document.operator
        yield from check_names("time zone", operator.time_zone, available_timezones(), ("operator", "time_zone"))
        yield from check_names("country", operator.country, COUNTRIES, ("operator", "country"))
        if (operator.due_decimals or 0) > operator.decimals:
            yield Mistake(("operator", "due_decimals"), "cannot be more than `decimals`")
        plain_bands = [name for name, band in document.bands.items() if not band.outside]
        for name, band in document.bands.items():
            yield from check_names("band with hours", band.outside, plain_bands, ("bands", name, "outside"))
            if bool(band.days) == bool(band.outside):
                yield Mistake(("bands", name), "needs either `days` or `outside`")
        for name, area in document.areas.items():
            yield from check_names("country", [*area.countries, *area.left], COUNTRIES, ("areas", name))
            yield from check_years(area.left.values(), ("areas", name, "left"))

    def decks(self) -> Mistakes:
        for name, deck in self._document.decks.items():
            yield from check_names("time zone", deck.time_zone, available_timezones(), ("decks", name, "time_zone"))
            if deck.encoding is not None and not _is_code_page(deck.encoding):
                yield Mistake(("decks", name, "encoding"), "is not a code page, such as cp1252; Unicode needs no key")

    def numbering(self) -> Mistakes:
        document, networks = self._document, self._document.numbering.networks
        yield from check_names("network", document.numbering.network, networks, ("numbering", "network"))
        yield from check_names("network", list(document.numbering.renamed.values()), networks, ("numbering", "renamed"))
        owners: dict[tuple[str, int], str] = {}
        for name, spec in document.ranges.items():
            yield from check_names("network", spec.network, networks, ("ranges", name, "network"))
            for prefix in spec.prefixes:
                yield from self._prefix(prefix, spec, ("ranges", name))
                for length in spec.lengths(prefix):
                    if (owner := owners.setdefault((prefix, length), name)) != name:
                        yield Mistake(("ranges", name, "prefixes"), f"{prefix} is already in the range {owner!r}")
        for name, members in document.destinations.items():
            yield from check_names("destination", members, self._words.destinations, ("destinations", name))

    def table(self, table: schema.Table, key: Key) -> Mistakes:
        prices, changes = table_prices(table), table_changes(table)
        for name in table:
            if name in prices:
                yield from check_names("destination", name, self._words.destinations, (*key, name))
                yield from self._amount(prices[name], (*key, name), RATE_DECIMALS)
            elif name != "changes":
                yield not_a_price((*key, name))
        yield from check_years(changes, (*key, "changes"))
        for day, changed in changes.items():
            for name, price in changed.items():
                place = (*key, "changes", str(day), name)
                yield from check_names("destination of this table", name, prices, place)
                yield from self._amount(price, place, RATE_DECIMALS)

    def _prefix(self, prefix: str, spec: schema.Range, key: Key) -> Mistakes:
        lengths = spec.lengths(prefix)
        if not lengths or not all(len(prefix) <= length <= 15 + prefix.count("+") for length in lengths):
            yield Mistake((*key, "digits"), f"no number fits {prefix}: a phone number has at most 15 digits")
        if prefix[0] != "+" and (prefix[0] == "0" or spec.digits is None or spec.line):
            cause = f"write {prefix} with + and its country's code; only a short code, with `digits`, goes without"
            yield Mistake((*key, "prefixes"), cause)

    def ids(self) -> Mistakes:
        """Rule ids and counters are named after their product, so no two products may share a name."""
        document = self._document
        for section, others in (("plans", ("groups", "options")), ("options", ("groups",))):
            for name in getattr(document, section):
                if any(name in getattr(document, other) for other in others):
                    yield Mistake((section, name), f"the id is also used in {' or '.join(others)}")
        codes = [code for o in document.options.values() if o.codes for code in (o.codes.on, o.codes.off)]
        for code, count in Counter(map(product_key, [*codes, *document.purchases])).items():
            if count > 1:
                yield Mistake(("purchases",), f"an order of {code!r} would mean {count} things")

    def product(self, product: schema.Rules, key: Key) -> Mistakes:
        for name, count in Counter(name for kind in KINDS for name in getattr(product, kind)).items():
            if count > 1:
                yield Mistake(key, f"has {count} rules named {name!r}")
        for kind in KINDS:
            for name, rule in getattr(product, kind).items():
                yield from self._rules.rule(rule, (*key, kind, name))
        yield from self._fees(product.fees, key)
        if isinstance(product, schema.Product):
            yield from self._groups(product, key)
            yield from self._pool(product, (*key, "pool"))
        if isinstance(product, schema.Plan):
            yield from self._amount(product.round_to, (*key, "round_to"))
        if isinstance(product, schema.Option):
            yield from self._option(product, key)

    def _groups(self, product: schema.Product, key: Key) -> Mistakes:
        """A group needs no table of its own, so a misspelt one would quietly cost a plan its shared rules."""
        document = self._document
        members = [*document.plans.values(), *document.options.values()]
        known = {*document.groups, *(g for other in members if other is not product for g in listed(other.groups))}
        offers: list[schema.Option | schema.Purchase] = [*document.options.values(), *document.purchases.values()]
        for offer in offers:
            known.update(listed(offer.with_), listed(offer.not_with), listed(getattr(offer, "excludes", None)))
        yield from check_names("group", product.groups, known, (*key, "groups"))

    def _pool(self, product: schema.Product, key: Key) -> Mistakes:
        if pool := product.pool:
            yield from self._amount(pool.price, (*key, "price"))
            if pool.replaceable and not isinstance(product, schema.Plan):
                yield Mistake((*key, "replaceable"), "is for a plan; options keep one another out with `excludes`")
            if pool.price is not None and not pool.replaceable:
                yield Mistake((*key, "price"), "needs `replaceable = true`: it is what the fee then drops by")

    def purchase(self, purchase: schema.Purchase, key: Key) -> Mistakes:
        yield from self._offer(purchase, key)
        yield from self._fees(purchase.fees, key)
        if purchase.pass_:
            yield from check_names("area", purchase.pass_.roaming, self._rules.places, (*key, "pass", "roaming"))

    def tax(self, tax: schema.Tax, key: Key) -> Mistakes:
        products = {*self._rules.plans, *self._options, *self._document.groups, *self._document.purchases}
        for taxed in (tax, *tax.also):
            yield from check_names("product or group", taxed.product, products, (*key, "product"))
        yield from check_dates(tax, key)
        percents = {("changes", str(day)): percent for day, percent in tax.changes.items()}
        for place, percent in [(("percent",), tax.percent), *percents.items()]:
            if percent.is_finite() and percent > 100:
                yield Mistake((*key, *place), 'must be at most 100; write 27% as "27"')
            else:
                yield from check_amount(percent, RATE_DECIMALS, (*key, *place))

    def _offer(self, offer: schema.Option | schema.Purchase, key: Key) -> Mistakes:
        yield from check_names("plan or group", offer.with_, self._rules.plans, (*key, "with"))
        yield from check_names("plan or group", offer.not_with, self._rules.plans, (*key, "not_with"))

    def _option(self, option: schema.Option, key: Key) -> Mistakes:
        yield from self._offer(option, key)
        yield from check_names("option or group", option.excludes, self._options, (*key, "excludes"))
        if option.numbers:
            yield from check_names("destination", option.numbers.to, self._words.to, (*key, "numbers", "to"))
        if option.change_fee:
            yield from self._amount(option.change_fee.price, (*key, "change_fee", "price"))
        if option.codes and (option.numbers or option.countries or option.lines or option.pool):
            yield Mistake((*key, "codes"), "a code cannot order numbers, countries, lines or a pool")

    def _fees(self, fees: Mapping[str, schema.Fee], owner: Key) -> Mistakes:
        for name, fee in fees.items():
            key = (*owner, "fees", name)
            yield from check_dates(fee, key)
            for price in (fee.price, *fee.changes.values()):
                # A monthly fee may be a rebate; an order's charge may not.
                yield from self._amount(price if owner[0] == "purchases" else price.copy_abs(), (*key, "price"))
            if fee.term is not None and fee.term not in self._document.operator.terms:
                yield Mistake((*key, "term"), f"can never apply: {fee.term} is not among operator.terms")
            if (fee.per or fee.at_most) and owner[0] != "options":
                yield Mistake(key, "only an option has the parameters that `per` and `at_most` name")

    def _amount(self, amount: Decimal | None, key: Key, finer_by: int = 0) -> Mistakes:
        return check_amount(amount, self._decimals + finer_by, key)
