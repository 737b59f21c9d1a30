// What the search does at a single point: it asks Benders' subproblem for cuts or for its value, and updates the
// incumbent.
#include "search/search.h"

namespace blockip {
namespace {

constexpr Int kReachBeyondSolution = Int{1} << 32;  // beyond a solution, before the search for a bound is given up
constexpr std::size_t kMaxVisits = 500'000;
constexpr Int kNodesPerStraySweep = 8;  // at a point that breaks the first stage's rows

}  // namespace

// Learns what is cheap to learn at the rounded solution of a node. Returns whether there are new cuts.
bool Search::separateAtRounding(const Point& y, const Node& node) {
    if (canPrune(estimate(y))) return false;
    const bool feasible = meetsRows(y), fresh = !visits_[y].swept;
    // A point that breaks the rows gives cuts but no solution, so such sweeps are rationed.
    if (fresh && !feasible) {
        if (nodesSinceStraySweep_ < kNodesPerStraySweep && node.depth > 0) return false;
        nodesSinceStraySweep_ = std::max<Int>(0, nodesSinceStraySweep_ - kNodesPerStraySweep);
    }
    if (fresh) sweep(y);
    // Exact values may take a few times the work of the sweeps, and more while there is no incumbent.
    const bool affordable = valueWork_ <= (cutoff_ == kInfinity ? 16 : 2) * sweepWork_;
    if (feasible && affordable && !canPrune(estimate(y))) evaluate(y, false);
    return fresh;
}

void Search::sweep(const Point& y) {
    const Int before = function_.work();
    for (Cut& cut : function_.cuts(y)) master_.addCut(std::move(cut));
    sweepWork_ += function_.work() - before;
    ++counts_.sweeps;
    if (visits_.size() > kMaxVisits) visits_.clear();
    visits_[y].swept = true;
}

// Adds secants of the first stage's curved cost at y, if they cut the solution off. Returns whether it did.
bool Search::addObjectiveCut(const Point& y, const Point& t, const Master::Solution* solution) {
    const Costs& costs = stage_.costs;
    if (!query_.goal.costed || !costs.anyCurved()) return false;
    Cut cut = Cut::flat(y);
    const Point rounded = lattice_.at(t);
    Real magnitude = 0, rise = 0;
    for (int j = 0; j < stage_.size(); ++j) {
        if (!costs.curved(j)) continue;
        const Real here = costs.curvedAt(j, y[j]);
        cut.value += here;
        magnitude += fabs(here);
        if (stage_.bounds.lower[j] == stage_.bounds.upper[j]) continue;
        Real towards = rounded[j] - y[j];
        for (int k = 0; k < lattice_.size() && solution; ++k)
            towards += lattice_.basis[j][k] * (solution->point[k] - t[k]);
        const int direction = y[j] == stage_.bounds.upper[j] || (towards < 0 && y[j] > stage_.bounds.lower[j]) ? -1 : 1;
        cut.slopes[j] = direction * costs.curvedRise(j, y[j], y[j] + direction);
        cut.errors[j] = 256 * kRealEpsilon * fabs(cut.slopes[j]) + costs.noise(j, y[j]);
        cut.value -= costs.noise(j, y[j]);
        rise += cut.slopes[j] * towards;
    }
    cut.value -= (8 + stage_.size()) * kRealEpsilon * magnitude;
    if (solution) {
        const Real gap = cutoff_ < kInfinity ? cutoff_ - solution->value : 0;
        const Real tolerance = std::max(1e-14 * (magnitude + fabs(rise)), gap / 100);
        if (!solution->feasible || cut.value + rise - solution->curvedCost <= tolerance) return false;
    }
    master_.addCostCut(std::move(cut));
    return true;
}

// Finds the value at y, unless it is known or cannot matter, and updates the incumbent. Returns whether y is closed.
bool Search::evaluate(const Point& y, bool thorough) {
    Visit& visit = visits_[y];
    Evaluation& known = visit.evaluation;
    const Real cost = costAt(y).total;
    // The value function's share of the cutoff. Without costs, all that counts is whether it is finite.
    const Real cutoff = query_.goal.costed ? cutoff_ - cost : Real(cost > cutoff_ ? -kInfinity : kInfinity);
    const auto mayImprove = [&] { return known.bound <= cutoff && known.bound < kInfinity; };
    const bool exact = visit.evaluated && known.settled && known.value.total < kInfinity;
    const bool fresh = !exact && mayImprove() && (thorough || !visit.evaluated);
    if (fresh) {
        const Int before = function_.work();
        const Real bound = known.bound;
        known = function_.value(y, cutoff, thorough);
        if (known.settled && known.value.total > cutoff) {
            // The blocks are settled to a share of their own terms, which may leave the point's bound short.
            if (known.value.total < kInfinity && query_.goal.costed) {
                closedBound_ = std::min(closedBound_, cost + std::max(known.bound, bound));
            }
            known.bound = std::max(known.bound, justAbove(cutoff));
            known.settled = false;  // a value above the cutoff need not be the least
        }
        known.bound = std::max(known.bound, bound);
        valueWork_ += function_.work() - before;
        valuesSinceScreening_ += function_.work() > before;
        visit.evaluated = true;
    }
    updateIncumbent(y, known, fresh);
    if (!known.settled && mayImprove()) return !query_.goal.costed && known.value.total < kInfinity;
    if (known.value.total < kInfinity && query_.goal.costed) closedBound_ = std::min(closedBound_, cost + known.bound);
    return true;
}

void Search::updateIncumbent(const Point& y, const Evaluation& evaluation, bool fresh) {
    if (evaluation.value.total == kInfinity) return;
    Value value = costAt(y);
    if (query_.goal.costed) value += evaluation.value;
    if (query_.ceiling < kInfinity) {
        if (value.total <= query_.ceiling) result_.listed.insert(y);
        return;
    }
    if (value.total >= result_.value.total) return;
    if (fresh) function_.keep();
    result_.y = y;
    maxReach_ = std::max(maxReach_, kReachBeyondSolution);
    for (const Int entry : y) maxReach_ = std::max(maxReach_, std::min(std::abs(entry), kMaxReach / 1024) * 1024);
    result_.value = value;
    // Nodes above the new cutoff are pruned, so the proved bound is that cutoff, unless no value lies in between.
    const Precision& precision = query_.precision;
    const Real slack = query_.relativeGap * std::max(query_.gapFloor, fabs(value.total + query_.constant));
    const Real finest = precision.cutoff(value.total, value.magnitude);
    cutoff_ = std::min({cutoff_, finest, value.total - slack});
    const bool exact = precision.exact(value.magnitude, value.total) && cutoff_ == finest;
    closedBound_ = std::min(closedBound_, exact ? value.total : cutoff_);
    if (query_.watched) control_.report();
}

// Costs need not be defined outside the bounds, and any point gives a valid cut.
Point Search::pointAt(const Point& t) const {
    Point y = lattice_.at(t);
    for (int j = 0; j < stage_.size(); ++j) y[j] = std::clamp(y[j], stage_.bounds.lower[j], stage_.bounds.upper[j]);
    return y;
}

bool Search::meetsRows(const Point& y) const {
    return query_.bounds.contains(y.data()) &&
           std::ranges::all_of(stage_.rows, [&](const Row& row) { return row.surplus(y) >= 0; }) &&
           std::ranges::all_of(stage_.equalities, [&](const Row& row) { return row.surplus(y) == 0; });
}

Value Search::costAt(const Point& y) const {
    Value value = query_.goal.costed ? stage_.costs.at(y.data()) : Value{};
    for (int j = 0; j < stage_.size(); ++j) value.add(query_.goal.linear[j] * y[j]);
    return value;
}

// A proved lower bound on the objective at y.
Real Search::estimate(const Point& y) const {
    Real bound = master_.estimate(y);
    if (const auto visit = visits_.find(y); visit != visits_.end())
        bound = std::max(bound, visit->second.evaluation.bound);
    if (bound == kInfinity) return bound;
    const Value cost = costAt(y);
    const Real rounding = (stage_.size() + 4) * kRealEpsilon * cost.magnitude;
    return cost.total - rounding + (query_.goal.costed ? bound : 0);
}

}  // namespace blockip
