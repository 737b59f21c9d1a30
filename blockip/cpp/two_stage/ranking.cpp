#include "two_stage/ranking.h"

namespace blockip {
namespace {

constexpr int kPointsPerMiss = 128;  // listing so many takes about as long as one block's branch and bound
constexpr int kMaxRankedPoints = 1 << 16;
constexpr int kNeverAgain = std::numeric_limits<int>::max();

}  // namespace

std::optional<Real> Ranking::solve(const Block& block, const Cone& cone, const Point& z, Point& x) {
    if (!fitsExactBasis(z)) return std::nullopt;
    rest_ = z;
    for (int i = 0; i < cone.rows; ++i) rest_[i] -= cone.fixed[i];
    scaled_.resize(cone.rows);
    cone.scale(rest_.data(), scaled_.data());
    const int residue = cone.group.residue(rest_.data());
    misses_ = std::min(misses_ + 1, kMaxRankedPoints / kPointsPerMiss);
    do {
        if (byResidue_.empty()) continue;
        for (const auto [cost, line] : byResidue_[residue]) {
            const Int* shift = &shifts_[line * cone.rows];
            if (!cone.holds(scaled_.data(), shift)) continue;
            x = cone.position;
            for (int j = 0; j < block.columns(); ++j) x[j] += steps_[line * block.columns() + j];
            Value bound = cone.fixedCost;
            for (int i = 0; i < cone.rows; ++i) {
                x[cone.basis[i]] = (scaled_[i] + shift[i]) / cone.determinant;
                bound.add(Real{block.costs.linear[cone.basis[i]]} * scaled_[i] / cone.determinant);
            }
            bound.add(cost);
            return bound.total - (block.columns() + 8) * kRealEpsilon * bound.magnitude;
        }
    } while (misses_ >= retryAt_ && lengthen(block, cone));
    return std::nullopt;
}

// Lists the points again, up to a higher cost. The list may be as long as the blocks that have asked for it pay for.
bool Ranking::lengthen(const Block& block, const Cone& cone) {
    if (!points_ && !(points_ = CornerPoints::of(block, cone))) return retryAt_ = kNeverAgain, false;
    const int most = misses_ * kPointsPerMiss;
    limit_ = std::max(limit_, std::numeric_limits<double>::min());
    std::vector<std::vector<Ranked>> byResidue(cone.group.size());
    std::vector<int> steps;
    Point shifts;
    const auto price = [&](int j, Int length) { return double(std::abs(length)) * cone.rates[j][length > 0]; };
    const auto leftOut = points_->enumerate(cone.position, block.bounds, limit_, most, price, [&](double cost, int to) {
        byResidue[to].push_back({cost, int(shifts.size() / cone.rows)});
        steps.insert(steps.end(), points_->steps().begin(), points_->steps().end());
        shifts.insert(shifts.end(), points_->shifts().begin(), points_->shifts().end());
    });
    if (!leftOut) {
        retryAt_ = most == kMaxRankedPoints ? kNeverAgain : std::min(2 * misses_, kMaxRankedPoints / kPointsPerMiss);
        return false;
    }
    for (auto& points : byResidue) std::ranges::stable_sort(points, {}, &Ranked::cost);
    byResidue_ = std::move(byResidue), steps_ = std::move(steps), shifts_ = std::move(shifts);
    limit_ = 1.25 * *leftOut;
    if (limit_ == kInfinity) retryAt_ = kNeverAgain;
    return true;
}

}  // namespace blockip
