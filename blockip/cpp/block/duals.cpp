#include "block/duals.h"

#include <algorithm>
#include <utility>

#include "block/edge.h"

namespace blockip {
namespace {

constexpr double kMaxResidual = 1e-9;
constexpr double kWholeSums = 0x1p40;
constexpr double kTie = 1e-13, kIntegralTie = 1e-8;

// The most that a nonbasic variable can gain in one direction, when it may gain `rate` on its first step.
double possibleGain(const Block& block, const Box& bounds, int j, Int from, int direction, double rate) {
    const Int bound = direction > 0 ? bounds.upper[j] : bounds.lower[j];
    const Int room = isBound(bound) ? std::abs(bound - from) : kNoBound / 2;
    if (block.costs.curved(j)) {
        const double first = block.costs.slope(j, from, from + direction);
        for (Int steps = 1; steps < room; steps *= 2) {
            const Int at = from + direction * steps;
            if (direction * (block.costs.slope(j, at, at + direction) - first) > 2 * rate) return rate * double(steps);
        }
    }
    return isBound(bound) ? rate * double(room) : kInfinity;
}

// multipliers . z - max multipliers . matrix x, if that is positive.
std::optional<Wide> excessOf(const Block& block, const Box& bounds, const Point& z, const Point& multipliers) {
    Wide excess = addDot(0, multipliers.data(), z);
    for (int j = 0; j < block.columns(); ++j) {
        Wide rate = 0;
        for (const auto [i, entry] : block.matrix.column(j)) rate = addProduct(rate, multipliers[i], entry);
        if (rate == 0) continue;
        const Int bound = rate > 0 ? bounds.upper[j] : bounds.lower[j];
        if (!isBound(bound)) return std::nullopt;
        excess = addProduct(excess, rate, -bound);
    }
    return excess > 0 ? std::optional(excess) : std::nullopt;
}

// The least denominator that makes a number whole to within its noise, from its continued fraction.
double denominator(double value) {
    double before = 0, current = 1, rest = value - floor(value);
    while (current < 1e9 && fabs(value * current - std::round(value * current)) > 1e-12 * fabs(value) * current) {
        const double whole = floor(1 / rest);
        rest = 1 / rest - whole;
        before = std::exchange(current, whole * current + before);
    }
    return current;
}

}  // namespace

bool Duals::compute(const Block& block, const Box& bounds, const Simplex& simplex) {
    const int rows = block.rows(), columns = block.columns();
    const Tableau& tableau = simplex.tableau();
    const Sparse& matrix = block.matrix;
    multipliers.assign(rows, 0);
    errors.assign(rows, 0);
    prices.resize(columns);
    priceErrors.resize(columns);

    // The multipliers are the basic costs times the inverse of the basis. They price every column.
    double steepest = 0;
    const auto hasSlope = [&](int k) { return simplex.above(tableau.basis()[k]) != 0; };
    forEachWhere(rows, hasSlope, [&](int k) {
        const double slope = simplex.above(tableau.basis()[k]);
        steepest = std::max(steepest, fabs(slope));
        for (int i = 0; i < rows; ++i) multipliers[i] += slope * tableau.inverse(k)[i];
    });
    // Whole costs and whole multipliers leave nothing to round, as long as the sums stay small.
    bool whole = block.precision.integral;
    for (const double multiplier : multipliers) {
        whole &= multiplier == double(Int(std::clamp(multiplier, -kWholeSums, kWholeSums)));
    }
    for (int j = 0; j < columns; ++j) {
        double price = 0, terms = 0;
        for (const auto [i, entry] : matrix.column(j)) {
            price += multipliers[i] * double(entry);
            terms += fabs(multipliers[i] * double(entry));
        }
        prices[j] = price;
        const bool exact = whole && terms < kWholeSums;
        priceErrors[j] = exact ? 0 : kEpsilon * (matrix.start[j + 1] - matrix.start[j] + 1) * terms;
    }
    // The true multipliers differ by the inverse times the basic reduced costs. Doubling covers the inverse's error.
    bool anyError = !block.costs.shapes.empty();
    for (int k = 0; k < rows; ++k) {
        const int j = tableau.basis()[k];
        const double miss = fabs(simplex.above(j) - prices[j]);
        if (miss > kMaxResidual * steepest + 1e3 * priceErrors[j]) return false;
        const double error = 2 * (miss + priceErrors[j] + block.costs.noise(j, simplex.position()[j]));
        if (error == 0) continue;
        anyError = true;
        for (int i = 0; i < rows; ++i) errors[i] += error * fabs(tableau.inverse(k)[i]);
    }

    // A nonbasic variable whose reduced cost may have the wrong sign could still gain. That is taken off the bound.
    loss = 0;
    const auto isNonbasic = [&](int j) { return !tableau.isBasic(j); };
    forEachWhere(anyError ? columns : 0, isNonbasic, [&](int j) {
        priceErrors[j] += block.costs.noise(j, simplex.position()[j]);
        for (const auto [i, entry] : matrix.column(j)) priceErrors[j] += errors[i] * fabs(double(entry));
    });
    const auto mayGain = [&](int j) {
        const double gain = std::max(prices[j] - simplex.above(j), simplex.below(j) - prices[j]);
        return bool(isNonbasic(j) & !(gain + priceErrors[j] <= 0));
    };
    forEachWhere(columns, mayGain, [&](int j) {
        for (const int direction : {1, -1}) {
            const double gain = direction > 0 ? prices[j] - simplex.above(j) : simplex.below(j) - prices[j];
            const double rate = gain + priceErrors[j];
            if (rate <= 0) continue;
            // With integer costs a reduced cost is a multiple of 1 / determinant, which settles its sign.
            if (block.precision.integral && rate * tableau.determinant() < 0.5) continue;
            // Where the sign is in doubt, the edge's exact cost decides.
            const auto edge = edgeGain(block, bounds, simplex, j, direction);
            if (edge && edge->rate == 0) continue;
            const double most =
                possibleGain(block, bounds, j, simplex.position()[j], direction, edge ? edge->rate : rate);
            // Without the edge, a gain within the rounding on a variable without bounds has to count as a tie.
            const bool tie = !edge && gain <= kTie * fabs(prices[j]) + 16 * priceErrors[j] &&
                             (!block.precision.integral || rate < kIntegralTie);
            if (most < kInfinity || !tie) loss += most;
        }
    });
    if (loss == kInfinity) return false;

    // The bound is the cost at the integer position, plus the priced residual of the rows, less all errors.
    base = block.costAt(simplex.position().data());
    base.total -= loss + (columns + rows) * kRealEpsilon * base.magnitude;
    bound = base.total;
    for (int i = 0; i < rows; ++i) {
        const Real rest = simplex.residual()[i];
        errors[i] += kEpsilon * fabs(multipliers[i]);  // for the sums that the multipliers go into
        if (rest != 0) bound += multipliers[i] * rest - errors[i] * fabs(rest);
    }
    return true;
}

std::optional<Farkas> proveInfeasible(const Block& block, const Box& bounds, const Point& z, const Simplex& simplex) {
    const int rows = block.rows();
    const double* inverse = simplex.tableau().inverse(simplex.blockedRow());
    double largest = 0, least = 1;
    for (int i = 0; i < rows; ++i) {
        largest = std::max(largest, fabs(inverse[i]));
        if (least < 1e12) least *= denominator(inverse[i] * least);
    }
    // The first two scales give the row exactly, which unbounded columns need. The others round it.
    for (const double scale :
         {least, std::round(simplex.tableau().determinant()), 0x1p30 / largest, 0x1p50 / largest}) {
        if (!(scale * largest <= 0x1p52)) continue;
        for (const double sign : {1.0, -1.0}) {
            Point multipliers(rows);
            for (int i = 0; i < rows; ++i) multipliers[i] = std::llround(sign * scale * inverse[i]);
            if (const auto excess = excessOf(block, bounds, z, multipliers)) return Farkas{multipliers, *excess};
        }
    }
    return std::nullopt;
}

}  // namespace blockip
