#include "n_fold/curvature.h"

namespace blockip {
namespace {

constexpr Int kBlocksPerSampled = 64, kLeastSampled = 64, kMostSampled = 2048;
constexpr double kLeastCurvature = 1e-6;  // as a share of its diagonal entry, below which a pivot counts as 0

// Over the moves that a change of `radius` in the multipliers could make worthwhile.
Matrix<Real> densityOfMoves(PricingProblems& pricing, const std::vector<Int>& types, Real radius) {
    const int size = pricing.aggregates();
    Matrix<Real> sum(size, size);
    for (const Int type : types) {
        Pricer& pricer = pricing.pricerOf(type);
        const Moves& moves = *pricer.moves();
        const Int* x = pricing.point(type).data();
        for (int move = 0; move < moves.size(); ++move) {
            if (!moves.fits(move, pricing.boxOf(type), x)) continue;
            const Int* effect = pricer.effect(move);
            Real width = 0;
            for (int k = 0; k < size; ++k) width += radius * std::abs(effect[k]);
            const Real cost = moves.change(move, pricer.block().costs, x).first - pricer.reward(pricing.prices(), move);
            if (width == 0 || cost > width) continue;
            // A move and its negative are both counted, but only one of them is made.
            const Real weight = pricing.count(type) / (2 * width);
            for (int i = 0; i < size; ++i) {
                for (int k = 0; k < size; ++k) sum[i][k] += weight * effect[i] * effect[k];
            }
        }
    }
    return sum;
}

}  // namespace

std::optional<Curvature> Curvature::estimate(PricingProblems& pricing) {
    const Int wanted = std::min(pricing.types() / kBlocksPerSampled, kMostSampled);
    if (wanted < kLeastSampled || !pricing.allHaveMoves() || !pricing.prices().costed) return std::nullopt;
    Real radius = 0;
    const std::vector<Int> types = pricing.nearest(wanted, kInfinity, radius);
    if (radius <= 1e-9 * maxNorm(pricing.prices().multipliers) || radius == kInfinity) return std::nullopt;
    const Matrix<Real> density = densityOfMoves(pricing, types, radius);

    // The matrix is positive semidefinite, so it needs no pivoting.
    Matrix<Real> factors = density;
    for (int k = 0; k < factors.rows(); ++k) {
        if (!(factors[k][k] > kLeastCurvature * density[k][k])) return std::nullopt;
        for (int i = k + 1; i < factors.rows(); ++i) {
            factors[i][k] /= factors[k][k];
            for (int j = k + 1; j < factors.rows(); ++j) factors[i][j] -= factors[i][k] * factors[k][j];
        }
    }
    // Within that range, about every block makes one move.
    return Curvature(std::move(factors), radius, radius * Real(pricing.types() / wanted));
}

std::optional<Vector> Curvature::stepFor(Vector change) const {
    const int size = factors_.rows();
    for (int i = 0; i < size; ++i) change[i] -= dot(factors_[i], change.data(), i);
    for (int i = size - 1; i >= 0; --i) {
        change[i] = (change[i] - dot(factors_[i] + i + 1, change.data() + i + 1, size - i - 1)) / factors_[i][i];
    }
    return maxNorm(change) <= range_ ? std::optional(std::move(change)) : std::nullopt;
}

}  // namespace blockip
