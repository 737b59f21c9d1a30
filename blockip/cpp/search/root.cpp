// The root of the search: Benders' cutting planes in a trust region, which find the neighbourhood of the optimum in
// fewer sweeps than the tree would.
#include "search/search.h"

namespace blockip {
namespace {

// A wider one is most likely a stand-in for no bound, with nothing in its middle.
constexpr Int kModestRange = Int{1} << 30;

}  // namespace

// From a point that an earlier query has solved, the cuts are good enough for the tree to take over at once.
bool Search::startFromKnownPoint() {
    const Point y = query_.start ? lattice_.at(*query_.start) : Point{};
    if (!query_.start || !visits_.contains(y) || !visits_[y].evaluated) return false;
    centre_ = *query_.start;
    if (meetsRows(y)) evaluate(y, false);
    return true;
}

void Search::solveRoot() {
    const Region region = Region::of(lattice_.box);
    const int size = region.size();
    Real radius = query_.radius, best = kInfinity;
    // Start from the given point, or else from the middle of the box.
    centre_ = query_.start.value_or(Point(size));
    for (int k = 0; k < size; ++k) {
        if (!query_.start && region.count(k) < kModestRange && stage_.costs.shapes.empty()) {
            centre_[k] = region.box.lower[k] + region.count(k) / 2;
            radius = std::max<Real>(radius, region.count(k) / 8);
        }
        centre_[k] = std::clamp(centre_[k], region.box.lower[k], region.box.upper[k]);
    }
    const bool bounded = radius > query_.radius;
    Point bestY = pointAt(centre_);
    if (!visits_[bestY].swept) sweep(bestY);
    addObjectiveCut(bestY, centre_, nullptr);
    // What the cuts say of a point, without what depends on its residue.
    const auto levelAt = [&](const Point& y) {
        const bool excluded = meetsRows(y) ? master_.cutsOff(y) : estimate(y) == kInfinity;
        const Real level = excluded ? kInfinity : master_.smoothEstimate(y);
        if (!query_.goal.costed) return costAt(y).total;
        return level > -kInfinity ? level + costAt(y).total : kInfinity;
    };
    // A query that allows no nodes asks only where the optimum lies.
    const auto isWorthEvaluating = [&](const Point& y) {
        return query_.maxNodes > 0 && meetsRows(y) && !canPrune(estimate(y));
    };
    for (int round = 0, failures = 0; round < 100 + 30 * size && radius < kMaxReach; ++round) {
        control_.poll();
        // 1. Solve the master in the trust region. If nothing is feasible there, widen it.
        Box window = region.box;
        for (int k = 0; k < size; ++k) {
            window.lower[k] = std::max(window.lower[k], narrowReal(centre_[k] - ceil(radius)));
            window.upper[k] = std::min(window.upper[k], narrowReal(centre_[k] + ceil(radius)));
        }
        const Master::Solution solution = master_.solve(region, window);
        currentBound_ = std::max(currentBound_, solution.bound);
        if (canPrune(currentBound_)) break;
        if (!solution.feasible) {
            radius *= 4;
            continue;
        }
        if (round == 0 && meetsRows(bestY)) best = levelAt(bestY);
        // 2. Cut at its rounded solution.
        const Point t = region.nearest(solution.point), y = pointAt(t);
        bool atWindow = false;
        for (int k = 0; k < size; ++k) {
            atWindow |= t[k] == window.lower[k] && t[k] > region.box.lower[k];
            atWindow |= t[k] == window.upper[k] && t[k] < region.box.upper[k];
        }
        const bool fresh = !visits_[y].swept;
        if (fresh) sweep(y);
        const bool refined = addObjectiveCut(y, t, &solution);
        // 3. Move there if it is better, and grow if the region held the step back. Shrink after several failures.
        const Real level = levelAt(y);
        if (level < best) {
            if (atWindow && !(best - level < (best - solution.value) / 2)) radius *= query_.start || bounded ? 2 : 4;
            best = level, bestY = y, centre_ = t, failures = 0;
            if (result_.value.total == kInfinity && isWorthEvaluating(y)) evaluate(y, false);
        } else if (!fresh && !refined) {
            break;
        } else if (++failures > size / 2 && best < kInfinity) {
            radius = std::max<Real>(1, radius / 2), failures = 0;
        }
    }
    rootPoint_ = bestY;
    if (isWorthEvaluating(bestY)) evaluate(bestY, false);
}

}  // namespace blockip
