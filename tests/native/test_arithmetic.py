"""The core's portable number types, against Python's integers, fractions and decimals."""

import decimal
import math
import operator
import random
import shutil
import subprocess
from fractions import Fraction
from pathlib import Path

import pytest

HERE = Path(__file__).parent
CORE = HERE.parents[1] / "blockip" / "cpp"
DIGITS = decimal.Context(prec=120)


@pytest.fixture(scope="module")
def calculate(tmp_path_factory):
    """Takes an operation and pairs of operands, each in two parts. Gives the two parts of each result."""
    if not (compiler := shutil.which("c++")) or not CORE.is_dir():
        pytest.skip("it needs a C++ compiler and the core's source")
    program = tmp_path_factory.mktemp("arithmetic") / "calculator"
    flags = ["-std=c++20", "-ffp-contract=off", "-DBLOCKIP_PORTABLE", f"-I{CORE}"]
    subprocess.run([compiler, *flags, HERE / "arithmetic.cpp", "-o", program], check=True)

    def run(operation, cases):
        text = "".join(f"{operation} {a[0]} {a[1]} {b[0]} {b[1]}\n" for a, b in cases)
        lines = subprocess.run([program], input=text, capture_output=True, text=True, check=True).stdout.splitlines()
        assert len(lines) == len(cases)
        return [line.split() for line in lines]

    return run


def exact(parts):
    return sum(Fraction(float(part)) for part in parts)


def real(rng, least, most, signed=True):
    high = rng.uniform(1, 2) * 2.0 ** rng.randint(least, most) * rng.choice([1, -1 if signed else 1])
    return high, rng.choice([0.0, high * rng.uniform(-1, 1) * 2.0**-54])


def words(integer):
    return divmod(integer, 2**64)


@pytest.mark.parametrize("name", ["add", "sub", "mul", "truediv", "lt"])
def test_an_operation_is_precise_even_where_its_operands_cancel(calculate, name):
    rng = random.Random(name)
    cases = [(real(rng, -80, 80), real(rng, -80, 80)) for _ in range(300)]
    cases += [(a, (sign * a[0], a[0] * rng.random() * 2.0**-55)) for a, _ in cases for sign in (1, -1)]
    for (a, b), found in zip(cases, calculate(name, cases), strict=True):
        expected = getattr(operator, name)(exact(a), exact(b))
        assert abs(exact(found) - expected) <= Fraction(abs(expected), 2**100), (a, b)


@pytest.mark.parametrize("name", ["floor", "ceil", "trunc"])
def test_rounding_sees_the_low_part(calculate, name):
    rng = random.Random(name)
    numbers = [real(rng, -3, 61) for _ in range(300)] + [(k, low) for k in (-3.0, 3.0) for low in (-1e-20, 0, 1e-20)]
    found = calculate(name, [(number, number) for number in numbers])
    assert list(map(exact, found)) == [getattr(math, name)(exact(number)) for number in numbers]


FUNCTIONS = {
    "sqrt": ((-200, 200, False), lambda x, _: x.sqrt()),
    "exp": ((-20, 8), lambda x, _: x.exp()),
    "expm1": ((-70, 4), lambda x, _: x.exp() - 1),
    "log": ((-3, 70, False), lambda x, _: x.ln()),
    "log1p": ((-70, -1), lambda x, _: (1 + x).ln()),
    "pow": ((-10, 40, False), operator.pow),
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_has_more_than_64_bits(calculate, name):
    rng, (sizes, function) = random.Random(name), FUNCTIONS[name]
    cases = [(real(rng, *sizes), (rng.choice([-1.5, 0.5, 2.25, 17]), 0)) for _ in range(300)]
    for (a, b), found in zip(cases, calculate(name, cases), strict=True):
        with decimal.localcontext(DIGITS):
            expected = Fraction(function(*(sum(map(decimal.Decimal, parts)) for parts in (a, b))))
        assert abs(exact(found) - expected) <= abs(expected) / 2**66, (a, b)


def test_infinity_passes_through_but_never_arises(calculate):
    huge, endless = (1e308, 0), (math.inf, 0)
    for name in ("add", "mul"):
        assert calculate(name, [(endless, huge), (huge, huge)]) == [["inf", "0"], ["overflow"]]
    assert calculate("truediv", [((1, 0), endless), ((1, 0), (0, 0))]) == [["0", "0"], ["inf", "0"]]


def integers(rng, bits):
    size = rng.randint(1, bits)
    return rng.choice([1, -1]) * rng.choice([2**size - 1, 2 ** (size - 1), rng.randrange(1, 2**size)])


INTEGER_OPERATIONS = {
    "Add": operator.add,
    "Less": operator.lt,
    "Divide": lambda a, b: math.trunc(Fraction(a, b)),
    "Remainder": lambda a, b: a - math.trunc(Fraction(a, b)) * b,
}


@pytest.mark.parametrize("name", INTEGER_OPERATIONS)
def test_wide_integers_are_exact(calculate, name):
    rng = random.Random(name)
    cases = [(integers(rng, 126), integers(rng, 126)) for _ in range(1000)]
    found = calculate(name, [(words(a), words(b)) for a, b in cases])
    assert [tuple(map(int, parts)) for parts in found] == [words(INTEGER_OPERATIONS[name](*case)) for case in cases]


@pytest.mark.parametrize(("name", "operation"), [("Quotient", operator.floordiv), ("Modulo", operator.mod)])
def test_division_by_a_reciprocal_is_exact(calculate, name, operation):
    rng, cases = random.Random(name), []
    for divisor in [1, 2, 3, 1024, 2**30, 2**31 - 1, *(abs(integers(rng, 31)) for _ in range(100))]:
        numbers = [0, 2**31, -(2**31), *(integers(rng, bits) for bits in (31, 31, 31, 62))]
        numbers += [number // divisor * divisor for number in numbers]
        cases += [(number + step, divisor) for number in numbers for step in (-1, 0, 1)]
    found = calculate(name, [(words(a), words(b)) for a, b in cases])
    assert [tuple(map(int, parts)) for parts in found] == [words(operation(*case)) for case in cases]


def test_a_wide_product_is_exact_or_refused(calculate):
    rng = random.Random(0)
    cases = [(integers(rng, 126), integers(rng, 62)) for _ in range(2000)]
    for (a, b), found in zip(cases, calculate("AddProduct", [(words(a), words(b)) for a, b in cases]), strict=True):
        if found == ["overflow"]:
            assert max(abs(a * b), abs(a + a * b)) > 2**126
        else:
            assert tuple(map(int, found)) == words(a + a * b)


def test_a_wide_integer_of_up_to_100_bits_becomes_a_real_exactly(calculate):
    rng = random.Random(0)
    numbers = [integers(rng, 100) for _ in range(500)]
    assert list(map(exact, calculate("Convert", [(words(k), words(k)) for k in numbers]))) == numbers
