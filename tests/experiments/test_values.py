import pytest

from emu import InputError
from emu.experiments.intervals import differences, estimate
from emu.experiments.values import parse_seeds, parse_vary
from emu.experiments.variants import seed_list


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1,2.5, lru ,true", [1, 2.5, "lru", True]),
        ("1..3,10", [1, 2, 3, 10]),
        ("0:250:100", [0, 100, 200]),
        ("0.1..0.3:0.1", [0.1, 0.2, 0.3]),
        ("3..1:-1", [3, 2, 1]),
        ("1e3..2e3:500", [1000, 1500, 2000]),
        ("[3,6],[3,6,12]", [[3, 6], [3, 6, 12]]),
        ("{a=[1,2],b=3},{}", [{"a": [1, 2], "b": 3}, {}]),
        ('"a,b.csv",\'c,]\',"1..3"', ["a,b.csv", "c,]", "1..3"]),
        ("ada's.csv,bo's.csv,../c.csv", ["ada's.csv", "bo's.csv", "../c.csv"]),
    ],
)
def test_values(text, values):
    found = parse_vary([f"key={text}"])["key"]
    assert found == values
    assert list(map(type, found)) == list(map(type, values))


@pytest.mark.parametrize(
    ("pairs", "told"),
    [
        (["k"], "should be key=a,b,c"),
        (["k="], "a value is missing"),
        (["k=1,,2"], "a value is missing"),
        (["k=[1,2"], "brackets do not match"),
        (["k=1..5:0"], "never leads from 1 to 5"),
        (["k=5..1"], "never leads from 5 to 1"),
        (["k=1..1e30"], "the limit is 100,000"),
        (["k=1", "k=2"], "given twice"),
    ],
)
def test_mistaken_values(pairs, told):
    with pytest.raises(InputError, match=told):
        parse_vary(pairs)


@pytest.mark.parametrize(("text", "seeds"), [("3", [10, 11, 12]), ("7,9,7", [7, 9]), ("4..4", [4])])
def test_seeds_are_counted_or_listed(text, seeds):
    assert seed_list(parse_seeds(text), first=10) == seeds


@pytest.mark.parametrize("text", ["0", "-2", "many", "1.5", "1,-1", "true", "999999999"])
def test_mistaken_seeds(text):
    with pytest.raises(InputError, match="seeds"):
        seed_list(parse_seeds(text), first=1)


def test_an_interval_follows_the_t_table():
    found = estimate([1, 2, 3, 4, 5, None])  # s = √2.5, and t with 4 degrees of freedom is 2.776
    assert (found.mean, found.ci95) == pytest.approx((3, 2.776 * 0.5**0.5), rel=1e-3)
    assert estimate([4]).ci95 is None
    assert estimate([None]) is None


def test_pairing_cancels_what_the_seeds_share():
    found = differences([{"x": 11}, {"x": 51}, {"x": 91}], [{"x": 10}, {"x": 50}, {"x": 90}])["x"]
    assert (found.mean, found.ci95, found.sign) == (1, 0, 1)
