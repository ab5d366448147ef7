"""Digits with no `+` are never guessed into the wrong country."""

import pytest

from tests.tarifa.files.offices import BUDAPEST, CHICAGO, HAMBURG, master, tarifa

LINES = {"us": CHICAGO, "de": HAMBURG, "hu": BUDAPEST}


@pytest.fixture
def called(read, office, shipped):
    """The number that a PBX's row is to, why the row was skipped, or the message that refuses it."""

    def read_number(country, digits, **options):
        catalog = shipped if country == "hu" else office(country)
        [outcome] = read(master(dst=digits), catalog=catalog, subscriber=LINES[country[:2]], **options)
        return outcome["to"] if isinstance(outcome, dict) else outcome

    return read_number


@pytest.mark.parametrize("country", ["us", "us, no trunk prefix"])
@pytest.mark.parametrize("digits", ["6095550171", "6465550171", "2035550171", "9175550171", "(646) 555-0171"])
def test_ten_digits_in_america_are_american_though_a_plus_would_make_them_foreign(called, country, digits):
    assert called(country, digits) == "+1" + "".join(filter(str.isdigit, digits))


@pytest.mark.parametrize(
    ("country", "digits", "number"),
    [
        ("us", "13035550171", "+13035550171"),
        ("us", "011441614960171", "+441614960171"),
        ("us", "011376712345", "+376712345"),
        ("us", "441614960171", "+441614960171"),
        ("de", "0895550171", "+49895550171"),
        ("de", "895550171", "+49895550171"),
        ("de", "4915112345678", "+4915112345678"),
        ("de", "00441614960171", "+441614960171"),
        ("de", "004315550171", "+4315550171"),
        ("hu", "205550171", "+36205550171"),
        ("hu", "41441234567", "+41441234567"),  # Zurich, though 06 41 takes any six to ten digits
    ],
)
def test_digits_with_one_reading_need_no_flag(called, country, digits, number):
    assert called(country, digits) == number


@pytest.mark.parametrize(
    ("country", "digits", "flag", "option", "number"),
    [
        *(
            (country, *reading)
            for country in ("de", "de, many lengths")
            for reading in [
                ("441614960171", "--numbers international", {"numbers": "international"}, "+441614960171"),
                ("13035550171", "--numbers international", {"numbers": "international"}, "+13035550171"),
                ("15174850171", "--numbers national", {"numbers": "national"}, "+4915174850171"),
                ("0015174850171", "--numbers dialled", {"numbers": "dialled"}, "+15174850171"),
                ("0015174850171", "--dial-prefix 0", {"dial_prefixes": ("0",)}, "+4915174850171"),
                ("000441614960171", "--dial-prefix 0", {"dial_prefixes": ("0",)}, "+441614960171"),
            ]
        ),
        ("us", "917185550171", "--dial-prefix 9", {"dial_prefixes": ("9",)}, "+17185550171"),
        ("us", "917185550171", "--numbers international", {"numbers": "international"}, "+917185550171"),
        ("us", "92485550171", "--dial-prefix 9", {"dial_prefixes": ("9",)}, "+12485550171"),
        ("us", "9011441614960171", "--dial-prefix 9", {"dial_prefixes": ("9",)}, "+441614960171"),
        ("hu", "006205550171", "--dial-prefix 0", {"dial_prefixes": ("0",)}, "+36205550171"),
        ("hu", "94555017", "--dial-prefix 9", {"dial_prefixes": ("9",)}, "+3614555017"),
        ("hu", "94555017", "--numbers national", {"numbers": "national"}, "+3694555017"),
    ],
)
def test_doubtful_digits_are_refused_with_the_flag_that_settles_them(called, country, digits, flag, option, number):
    assert f"{number} ({flag})" in called(country, digits)
    assert called(country, digits, **option) == number


@pytest.mark.parametrize(
    ("digits", "number"),
    [
        ("93035550171", "+13035550171"),
        ("813035550171", "+13035550171"),
        ("9+441614960171", "+441614960171"),
        ("*813035550171", "feature code"),
        ("9495550171", "+19495550171"),  # logged with no prefix, and not a call to Germany
        ("3035550171", "+13035550171"),
        ("9310", "internal"),
    ],
)
def test_any_dial_prefix_is_dropped_from_a_number_that_has_it(called, digits, number):
    assert called("us", digits, dial_prefixes=("9", "8")) == number


def test_a_dial_prefix_may_have_a_star_and_may_precede_a_short_code(called):
    assert called("us", "*53035550171", dial_prefixes=("*5",)) == "+13035550171"
    assert called("hu", "9112", dial_prefixes=("9",)) == "112"


def test_a_misdial_after_the_prefix_is_not_india(called):
    assert "is not a phone number" in called("hu", "919876543210", dial_prefixes=("9",), numbers="dialled")


def test_a_flag_for_numbers_allows_no_other_reading(called):
    assert "is not a phone number" in called("us", "441614960171", numbers="national")
    assert "is not a phone number" in called("us", "441614960171", numbers="dialled")
    assert "is not a phone number" in called("us", "2125550171", numbers="international")


@pytest.mark.parametrize(("digits", "number"), [("112", "112"), ("06205550171", "+36205550171")])
def test_what_cannot_be_international_is_still_read_as_dialled(called, digits, number):
    assert called("hu", digits, numbers="international") == number


def test_a_subscriber_is_at_home_whatever_the_flag(read, office):
    [event] = read(master("6465550160", "441614960171"), catalog=office("us"), numbers="international")
    assert (event["subscriber"], event["to"]) == ("+16465550160", "+441614960171")


@pytest.mark.parametrize(
    "text",
    ["sip:+36205550171@gw.example;user=phone", "<sip:06205550171@gw.example>", "tel:+36205550171", "\\+36205550171"],
)
def test_a_number_is_taken_out_of_its_address(called, text):
    assert called("hu", text) == "+36205550171"


def test_a_file_of_international_numbers_is_priced_by_country(office_dir):
    rows = "".join(f"49405550160,{to},2016-06-08 09:00:00,600\n" for to in (441614960171, 13035550171, 49895550171))
    table, command = "caller,callee,start_time,duration\n" + rows, f"rate - --plan desk --catalog {office_dir('de')}"
    assert "Charged 18.30 EUR" in tarifa(command + " --numbers international", input=table).stderr
    assert "1 rated, 2 rejected" in tarifa(command, input=table).stderr


@pytest.mark.parametrize("command", ["rate --plan desk", "bill --plan desk --month 2016-06", "compare"])
def test_the_summary_counts_the_numbers_taken_as_foreign(office_dir, command):
    rows = "".join(master(dst=to) for to in ("441614960171", "33142685300", "011441614960171", "3035550171"))
    command += f" - --subscriber {CHICAGO} --catalog {office_dir('us')}"
    assert "2 numbers with no + were taken as foreign" in tarifa(command, input=rows).stderr
    assert "foreign" not in tarifa(command + " --numbers international", input=rows).stderr
