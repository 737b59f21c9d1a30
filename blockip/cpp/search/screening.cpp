// Screening: where the cuts fall short of the values, every point near the optimum needs its own sweep and its own
// value. A value function may be able to bound all those points together for much less.
#include <unordered_set>

#include "search/search.h"

namespace blockip {
namespace {

constexpr std::size_t kMaxScreened = 2048, kMaxProbed = 16 * kMaxScreened;
constexpr Int kPointsPerSweep = 3;  // a sweep rules out about so many of the points that are left

}  // namespace

void Search::screen() {
    if (valuesSinceScreening_ < valuesBeforeScreening_ || result_.value.total == kInfinity) return;
    valuesSinceScreening_ = 0;
    const Int perSweep = (sweepWork_ + valueWork_) / std::max<Int>(1, counts_.sweeps);
    const auto pays = [&](Int points) { return function_.workToBound(points) < points / kPointsPerSweep * perSweep; };
    std::vector<Point> points = query_.goal.costed && pays(kMaxScreened) ? contenders() : std::vector<Point>{};
    std::size_t ruledOut = 0;
    if (pays(std::ssize(points))) thinOut(points);
    if (pays(std::ssize(points))) {
        const Vector bounds = function_.boundsNear(result_.y, points);
        for (std::size_t k = 0; k < bounds.size(); ++k) {
            Visit& visit = visits_[points[k]];
            visit.screened = true;
            visit.evaluation.bound = std::max(visit.evaluation.bound, bounds[k]);
        }
        // The most promising point may lower the cutoff, which then rules out the rest.
        const Point& best = *std::ranges::min_element(points, {}, [&](const Point& y) { return estimate(y); });
        if (!canPrune(estimate(best))) evaluate(best, false);
        ruledOut = std::ranges::count_if(points, [&](const Point& y) { return canPrune(estimate(y)); });
    }
    if (2 * ruledOut <= points.size()) valuesBeforeScreening_ *= 4;
}

// Sweeps at the farthest points, for as long as that saves more work in screening than it takes.
void Search::thinOut(std::vector<Point>& points) {
    for (Int saved = 0, spent = 0; saved >= spent && !points.empty();) {
        const Int before = function_.workToBound(std::ssize(points)), swept = sweepWork_;
        sweep(points.back());
        std::erase_if(points, [&](const Point& y) { return canPrune(estimate(y)); });
        saved = before - function_.workToBound(std::ssize(points));
        spent = std::max<Int>(1, sweepWork_ - swept);
    }
}

// Points that may yet beat the incumbent, found by spreading out from it, nearest first.
std::vector<Point> Search::contenders() {
    std::vector<Point> queue{result_.y}, found;
    std::unordered_set<Point, PointHash> seen{result_.y};
    for (std::size_t next = 0; next < queue.size() && found.size() < kMaxScreened && seen.size() < kMaxProbed; ++next) {
        control_.poll();
        for (int step = 0; step < 2 * lattice_.size(); ++step) {
            Point y = queue[next];
            for (int j = 0; j < stage_.size(); ++j) {
                y[j] = narrow(y[j] + Wide{lattice_.basis[j][step / 2]} * (step % 2 ? 1 : -1));
            }
            if (!seen.insert(y).second || !meetsRows(y)) continue;
            // The way leads on through points that are ruled out by their residue alone.
            if (!canPrune(master_.smoothEstimate(y) + costAt(y).total) || next == 0) queue.push_back(y);
            const auto visit = visits_.find(y);
            const bool known = visit != visits_.end() && (visit->second.screened || visit->second.evaluated);
            if (!known && !canPrune(estimate(y))) found.push_back(y);
        }
    }
    return found;
}

}  // namespace blockip
