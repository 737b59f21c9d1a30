#include "block/costs.h"

#include <algorithm>
#include <mutex>
#include <unordered_map>

#include "base/where.h"

namespace blockip {
namespace {

constexpr double kSteepestExp = 500;  // from here it goes on straight, which no solution of any use can tell
constexpr std::size_t kMaxCachedValues = 1 << 18;

// By multiplication where the exponent is whole, so that whole results are exact.
Real power(Real base, double exponent) {
    if (exponent < 1 || exponent > 16 || exponent != static_cast<int>(exponent)) return pow(base, Real{exponent});
    Real result = base;
    for (int k = 1; k < exponent; ++k) result *= base;
    return result;
}

Real checked(Real cost) {
    if (!(fabs(cost) < 1e290)) throw Failure("a convex cost is too large or undefined within its variable's bounds");
    return cost;
}

Real piecewise(const Shape& shape, Real begin, Real length) {
    const Real low = std::min(begin, begin + length), high = std::max(begin, begin + length);
    std::size_t k = std::ranges::upper_bound(shape.breakpoints, low) - shape.breakpoints.begin();
    Real rise = 0, from = low, left = fabs(length);
    for (; k < shape.breakpoints.size() && shape.breakpoints[k] < high; from = shape.breakpoints[k++]) {
        rise += shape.slopes[k] * (shape.breakpoints[k] - from);
        left -= shape.breakpoints[k] - from;
    }
    return (rise + shape.slopes[k] * left) * (length < 0 ? -1 : 1);
}

}  // namespace

Real Shape::at(Real argument) const {
    switch (kind) {
        case Kind::kPower:
            return exponent > 0 && exponent < 1 ? -power(fabs(argument), exponent) : power(fabs(argument), exponent);
        case Kind::kExp:
            return argument < kSteepestExp ? exp(argument) : exp(Real{kSteepestExp}) * (1 + argument - kSteepestExp);
        case Kind::kNegativeLog:
            return -log(argument);
        case Kind::kPiecewise:
            return piecewise(*this, 0, argument);
        case Kind::kFunction:
            break;
    }
    return function(static_cast<double>(argument));
}

// A difference of two values would lose the digits that they share.
Real Shape::rise(Real from, Real length) const {
    if (kind == Kind::kPiecewise) return piecewise(*this, from, length);
    if (kind == Kind::kExp && std::min(from, from + length) >= kSteepestExp) return exp(Real{kSteepestExp}) * length;
    const Real before = at(from), plain = at(from + length) - before;
    const bool exact = fabs(before) < kNoBound && before == rint(before) && plain == rint(plain) && exponent >= 1;
    if (exact || kind == Kind::kFunction || 8 * fabs(plain) >= fabs(before)) return plain;
    if (kind == Kind::kExp) return std::max(from, from + length) < kSteepestExp ? before * expm1(length) : plain;
    if (length / from <= -1) return plain;
    const Real ratio = log1p(length / from);
    return kind == Kind::kNegativeLog ? -ratio : before * expm1(exponent * ratio);
}

std::function<double(double)> cached(std::function<double(double)> function) {
    struct Memory {
        std::mutex mutex;
        std::unordered_map<double, double> values;
    };
    return [function = std::move(function), memory = std::make_shared<Memory>()](double argument) {
        std::unique_lock lock(memory->mutex);
        if (const auto found = memory->values.find(argument); found != memory->values.end()) return found->second;
        lock.unlock();
        const double value = function(argument);
        lock.lock();
        if (memory->values.size() > kMaxCachedValues) memory->values.clear();
        return memory->values[argument] = value;
    };
}

Costs Costs::zero(int size) {
    const std::vector<double> zeros(size);
    return {zeros, zeros, Point(size), std::vector<int>(size + 1), {}, {}, {}, {}, {}};
}

Costs Costs::only(const std::vector<int>& variables) const {
    Costs result = zero(0);
    for (const int j : variables) {
        result.linear.push_back(linear[j]);
        result.quadratic.push_back(quadratic[j]);
        result.centre.push_back(centre[j]);
        for (int k = firstTerm[j]; k < firstTerm[j + 1]; ++k) {
            result.shapes.push_back(shapes[k]);
            result.weight.push_back(weight[k]);
            result.scale.push_back(scale[k]);
            result.shift.push_back(shift[k]);
            result.origin.push_back(origin[k]);
        }
        result.firstTerm.push_back(std::ssize(result.shapes));
    }
    return result;
}

bool Costs::anyCurved() const {
    return !shapes.empty() || std::ranges::any_of(quadratic, [](double factor) { return factor != 0; });
}

Real Costs::termsAt(int j, Int x) const {
    Real sum = 0;
    for (int k = firstTerm[j]; k < firstTerm[j + 1]; ++k) {
        if (weight[k] != 0) sum += weight[k] * shapes[k]->at(argument(k, x));
    }
    return checked(sum);
}

Real Costs::termRise(int j, Int from, Int to) const {
    Real sum = 0;
    for (int k = firstTerm[j]; k < firstTerm[j + 1]; ++k) {
        if (weight[k] == 0 || scale[k] == 0) continue;
        sum += weight[k] * shapes[k]->rise(argument(k, from), Real{scale[k]} * (to - from));
    }
    return checked(sum);
}

double Costs::functionNoise(int j, Int x) const {
    Real sum = 0;
    for (int k = firstTerm[j]; k < firstTerm[j + 1]; ++k) {
        if (shapes[k]->kind != Shape::Kind::kFunction) continue;
        sum += fabs(weight[k] * shapes[k]->at(argument(k, x)));
    }
    return double(16 * kEpsilon * sum);
}

Real Costs::curvedAt(int j, Int x) const {
    const Real distance = x - centre[j], square = quadratic[j] * distance * distance;
    return firstTerm[j] == firstTerm[j + 1] ? square : square + termsAt(j, x);
}

Value Costs::at(const Int* x) const {
    Value value;
    const int size = std::ssize(linear);
    const auto isPaid = [&](int j) { return bool((x[j] != 0) & (linear[j] != 0)); };
    forEachWhere(size, isPaid, [&](int j) { value.add(Real{linear[j]} * x[j]); });
    const auto isCurved = [&](int j) {
        return bool(((quadratic[j] != 0) & (x[j] != centre[j])) | (firstTerm[j] != firstTerm[j + 1]));
    };
    forEachWhere(size, isCurved, [&](int j) { value.add(curvedAt(j, x[j])); });
    return value;
}

// Doubles are exact as long as the terms add up to less than 2^53 in size.
Value Costs::wholeAt(const Int* x) const {
    if (!shapes.empty()) return at(x);
    double total = 0, magnitude = 0;
    for (std::size_t j = 0; j < linear.size(); ++j) {
        const double distance = double(x[j] - centre[j]);
        const double straight = linear[j] * double(x[j]), square = quadratic[j] * distance * distance;
        total += straight + square;
        magnitude += fabs(straight) + square;
    }
    return magnitude < kExactDoubles ? Value{total, magnitude} : at(x);
}

}  // namespace blockip
