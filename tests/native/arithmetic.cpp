// A calculator for test_arithmetic.py. Each line of input is an operation and two operands, of two parts each.
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "base/divisor.h"
#include "base/extended.cpp"

using namespace blockip;

static const char* operation;
static bool is(const char* name) { return std::strcmp(operation, name) == 0; }

static Real onReals(Real a, Real b) {
    if (is("add")) return a + b;
    if (is("sub")) return a - b;
    if (is("mul")) return a * b;
    if (is("truediv")) return a / b;
    if (is("lt")) return a < b;
    if (is("pow")) return pow(a, b);
    if (is("floor")) return floor(a);
    if (is("ceil")) return ceil(a);
    if (is("trunc")) return Int(a);
    if (is("sqrt")) return sqrt(a);
    if (is("exp")) return exp(a);
    if (is("expm1")) return expm1(a);
    return is("log") ? log(a) : log1p(a);
}

static Wide onIntegers(Wide a, Wide b) {
    if (is("Add")) return a + b;
    if (is("Less")) return a < b;
    if (is("Divide")) return a / b;
    if (is("Remainder")) return a % b;
    if (is("Quotient")) return Divisor(int(Int(b))).divide(Int(a)).quotient;
    if (is("Modulo")) return Divisor(int(Int(b))).divide(Int(a)).remainder;
    return addProduct(a, a, Int(b));
}

int main() {
    char name[16], text[4][40];
    operation = name;
    while (std::scanf("%15s %39s %39s %39s %39s", name, text[0], text[1], text[2], text[3]) == 5) {
        const auto real = [&](int k) { return Real{std::atof(text[k])} + std::atof(text[k + 1]); };
        const auto wide = [&](int k) { return (Wide{std::atoll(text[k])} << 64) + std::strtoull(text[k + 1], 0, 10); };
        try {
            if (name[0] >= 'a' || is("Convert")) {
                const Real result = is("Convert") ? toReal(wide(0)) : onReals(real(0), real(2));
                std::printf("%.17g %.17g\n", double(result), isfinite(result) ? double(result - double(result)) : 0);
            } else {
                const Wide result = onIntegers(wide(0), wide(2));
                std::printf("%lld %llu\n", (long long)(result >> 64), (unsigned long long)result);
            }
        } catch (const Failure&) {
            std::puts("overflow");
        }
    }
}
