"""Accounts that go by a name, such as `id:north`, and not by a phone number.

A name becomes a Kafka key, part of a Redis key, a URL's path and log text. So it has no braces, which
would choose a Redis Cluster's slot, and nothing that cannot be seen.
"""

from unicodedata import normalize

from rater.model.errors import quoted

NAME_PREFIX = "id:"
LONGEST_NAME = 128
NAME_RULE = f"a name has 1 to {LONGEST_NAME} printable characters, and no braces"


def is_name(subscriber: str) -> bool:
    return subscriber.startswith(NAME_PREFIX)


def account_name(text: str) -> str | None:
    """The one spelling of `id:NAME`, or None. Case counts; spaces at the ends and how an accent is encoded do not."""
    if not is_name(text):
        return None
    name = normalize("NFC", text.removeprefix(NAME_PREFIX).strip(" "))
    usable = 0 < len(name) <= LONGEST_NAME and name.isprintable() and "{" not in name and "}" not in name
    return NAME_PREFIX + name if usable else None


def not_a_subscriber(text: str) -> str:
    """Why a text is neither a whole number nor a name."""
    if is_name(text):
        return f"{quoted(text)} cannot name an account: {NAME_RULE}"
    return f"{quoted(text)} is not a whole phone number with its area code, nor a name written as {NAME_PREFIX}NAME"
