// The bounds of a box. Each function returns false once it has closed the node.
#include "tenders/search.h"

namespace blockip::tenders {
namespace {

constexpr double kWorthACut = 0.1;  // of the node's gap
constexpr int kMaxCutRounds = 20, kMaxEnvelopes = 6;
constexpr double kWideRange = 12;  // of an integer column; a narrower one is cheaper to go through point by point
constexpr double kRelaxationsPerMaster = 4, kRelaxationsPerOpenBlock = 0.01;
constexpr double kThinnestTilted = 1e-6;  // of a column's size

}  // namespace

bool Search::boundByRelaxation(Node& node) {
    usesSteps_ = stepsWereTrimmed_ = false;
    lowest_.clear();
    if (!node.needsRelaxation) return true;
    if (!boundByMaster(node)) return false;
    if (!steps_.empty()) node.box = trimmed_;
    return true;
}

bool Search::boundBySteps(Node& node) {
    if (steps_.empty()) return true;
    const double byRelaxation = node.needsRelaxation ? masterBound_ : -kInfinity;
    const Box before = node.box;
    sweepCredit_ += node.needsRelaxation ? kRelaxationsPerOpenBlock * node.steps->open.size() : 0;
    steps_.bound(node.box, *node.steps, stepBound_);
    if (stepBound_.constant == kInfinity) return false;
    if (stepBound_.constant == -kInfinity) return boundByMaster(node);
    node.steps = stepBound_.state;
    stepsWereTrimmed_ = before.lower != node.box.lower || before.upper != node.box.upper;

    // The master leans on each staircase by its mean slope, so that its duals suit them.
    const Box& box = node.box;
    tilt_.assign(columns_, 0);
    for (const int j : coupled_) {
        if (box.width(j) < 0) return false;
        const double size = std::max({std::fabs(box.lower[j]), std::fabs(box.upper[j]), 1e-3});
        if (box.width(j) > kThinnestTilted * size)
            tilt_[j] = stepBound_.columns[j].staircase.secant(box.lower[j], box.upper[j]);
    }
    usesSteps_ = true;
    if (!boundByMaster(node)) return false;
    node.needsRelaxation = !usesSteps_ || (masterBound_ < byRelaxation && !node.steps->open.empty());
    if (!node.needsRelaxation) return true;
    usesSteps_ = false;
    return solveMaster(node);
}

// Adds Benders cuts for as long as they close a good share of the gap.
bool Search::boundByMaster(Node& node) {
    for (int round = 0; round < kMaxCutRounds; ++round) {
        if (!solveMaster(node)) return false;
        const bool withSteps = !steps_.empty() && !usesSteps_;
        const bool isNeeded = isWhole_ && !sloped_.empty() && !node.knowsSloped && !sloped_.wasRelaxedAt(point_);
        if (!isNeeded && (sweepCredit_ < 0 || (!withSteps && (isWhole_ || sloped_.empty())))) return true;
        const double gap = cutoff_ < kInfinity ? cutoff_ - masterBound_ : 1e-3 * std::fabs(masterBound_);
        const Sweep sweep = addBendersCuts(point_, withSteps && sweepCredit_ >= 0);
        if (sweep.violation == 0) return true;
        if (sweep.isFeasible && sweep.violation <= kWorthACut * gap) break;
    }
    return solveMaster(node);
}

bool Search::solveMaster(Node& node) {
    sweepCredit_ = std::min(sweepCredit_ + kRelaxationsPerMaster, 0.0);
    for (;; control_.poll()) {
        const Master::Status status = master_.solve(node.box, node.cuts, usesSteps_ ? &tilt_ : nullptr);
        if (status == Master::Status::kInfeasible) return false;
        if (status == Master::Status::kOptimal) break;
        if (!std::exchange(usesSteps_, false)) cutOffRay(node.box);
    }
    point_ = unrounded_ = master_.point(node.box);
    isWhole_ = true;
    for (int j = 0; j < columns_; ++j)
        isWhole_ &= !isInteger(j) || std::fabs(point_[j] - std::rint(point_[j])) <= kWholeTolerance;
    for (int j = 0; j < columns_ && isWhole_; ++j) point_[j] = isInteger(j) ? std::rint(point_[j]) + 0.0 : point_[j];

    masterBound_ = master_.dualBound().value;
    if (usesSteps_ || lowest_.empty()) lowest_ = point_;
    if (usesSteps_) addStaircases(node.box);
    node.bound = std::max(node.bound, masterBound_);
    if (canPrune(node.bound)) return false;
    trimBox(node.box);
    return true;
}

namespace {

// The master's cost rises at least linearly from one end of each column. This is that line less the column's tilt.
struct Ramp {
    double slope, origin;

    Ramp(const Box& box, int j, double reducedCost, double tilt)
        : slope(reducedCost - tilt),
          origin(reducedCost < 0                ? box.upper[j]
                 : reducedCost > 0 || tilt != 0 ? box.lower[j]
                                                : 0) {}
};

}  // namespace

// Takes each column's tilt out of the master's bound again, and puts in its staircase.
void Search::addStaircases(const Box& box) {
    DoubleDouble sum{masterBound_};
    sum += stepBound_.constant;
    double terms = std::fabs(masterBound_) + std::fabs(stepBound_.constant);
    for (const int j : coupled_) {
        const Staircase& staircase = stepBound_.columns[j].staircase;
        if (staircase.empty()) continue;
        const Ramp ramp(box, j, master_.dualBound().reducedCosts[j], tilt_[j]);
        const Staircase::Lowest lowest = staircase.lowest(box.lower[j], box.upper[j], ramp.slope, ramp.origin);
        sum += lowest.value;
        sum.addProduct(-tilt_[j], ramp.origin);
        terms += std::fabs(tilt_[j] * ramp.origin) + (tilt_[j] == 0 ? 0 : std::fabs(tilt_[j]) * box.width(j));
        if (std::isfinite(lowest.at) && master_.dualBound().reducedCosts[j] != 0) lowest_[j] = lowest.at;
    }
    masterBound_ = sum.value() - 2 * kEpsilon * terms;
}

void Search::trimBox(const Box& box) {
    trimmed_ = box;
    const double gap = (cutoff_ - masterBound_) * (1 + 1e-9);
    for (int j = 0; j < columns_ && gap < kInfinity; ++j) {
        double &lower = trimmed_.lower[j], &upper = trimmed_.upper[j];
        const double rate = master_.dualBound().reducedCosts[j];
        if (usesSteps_ && !stepBound_.columns[j].staircase.empty()) {
            const Staircase& staircase = stepBound_.columns[j].staircase;
            const Ramp ramp(box, j, rate, tilt_[j]);
            const double least = staircase.lowest(lower, upper, ramp.slope, ramp.origin).value;
            staircase.trim(lower, upper, ramp.slope, ramp.origin, least + gap);
        } else if (rate != 0) {
            const double room = gap / std::fabs(rate), end = rate > 0 ? lower : upper;
            const double reach = isInteger(j) ? std::floor(room) : room + 1e-7 * std::fabs(end);
            if (reach < (isInteger(j) ? 1 : 0.9) * (upper - lower) && reach < 1e14)
                (rate > 0 ? upper : lower) = end + std::copysign(reach, rate);
        }
    }
}

Search::Sweep Search::addBendersCuts(const std::vector<double>& point, bool withSteps) {
    Selection selection = sloped_.all();
    if (withSteps) selection.families.assign(selection.families.size(), true);
    const Answers& answers = sloped_.relax(point, selection);
    ++standing_.sweeps;

    // Each group's sum, and the deepest cut among its blocks that are infeasible.
    struct Group {
        CutSum sum;
        std::optional<BlockId> deepest = {};
        double depth = -1;
    };
    std::vector<Group> groups(sloped_.groups() + 1, {CutSum(point)});
    bool isUnbounded = false;
    sweeps_.forEach(selection, [&](int chunk, BlockId id) {
        Group& group = groups[sloped_.groupOf(chunk)];
        const BlockAnswer& answer = answers[id.family].blocks[id.block];
        const std::span<const double> slope = answers[id.family].line(id.block);
        sweepCredit_ -= 1;
        isUnbounded |= answer.bound == -kInfinity;
        if (!answer.separates) {
            group.sum.add(model_.families[id.family].weight(id.block), answer.bound,
                          sweeps_.coupling(id.family).columns(), slope);
            return;
        }
        double length = 0;
        for (const double entry : slope) length += std::fabs(entry);
        if (answer.bound / length > group.depth) group.deepest = id, group.depth = answer.bound / length;
    });
    if (isUnbounded) throw UnboundedRelaxation{};

    Sweep sweep{true, 0, 0};
    for (int g = withSteps && !steps_.empty() ? 0 : 1; g < std::ssize(groups); ++g) {
        CutSum sum = groups[g].sum;
        if (const std::optional<BlockId> id = groups[g].deepest) {
            const FamilyAnswers& own = answers[id->family];
            sum = CutSum(point);
            sum.add(1, own.blocks[id->block].bound, sweeps_.coupling(id->family).columns(), own.line(id->block));
            sweep.isFeasible = false;
        }
        Cut cut = sum.cut(groups[g].deepest ? Cut::kFeasibility : g);
        const double violation = master_.violation(cut);
        sweep.value += sum.value(), sweep.violation += violation;
        if (violation > 0 || standing_.nodes == 0) master_.addCut(std::move(cut));
    }
    return sweep;
}

void Search::addLocalCut(Node& node, Cut cut) {
    cut.isLocal = true;
    cut.earlier = std::move(node.cuts);
    node.cuts = std::make_shared<Cut>(std::move(cut));
}

bool Search::slopedAreFixed(const Box& box) const {
    return std::ranges::all_of(sloped_.columns(), [&](int j) { return box.width(j) == 0; });
}

bool Search::slopedAreWide(const Box& box) const {
    return std::ranges::any_of(sloped_.columns(),
                               [&](int j) { return box.width(j) > (isInteger(j) ? kWideRange : 0); });
}

bool Search::boundSloped(Node& node) {
    if (sloped_.empty() || node.knowsSloped) return true;
    if (!slopedAreFixed(node.box)) return !sloped_.hasIntegers() || !slopedAreWide(node.box) || boundByEnvelopes(node);
    // Rounding may keep the node open although the value has passed its limit. The blocks are then solved in full.
    for (bool hasLimit = true;;) {
        const double limit = hasLimit ? cutoff_ - masterBound_ + master_.slopedEstimate() : kInfinity;
        const SlopedBlocks::Value value = sloped_.valueAt(point_, limit, true);
        if (value.bound == kInfinity) return false;
        hasLimit &= value.bound <= limit;
        // The next pass may take long, and this one's solutions may already be good enough.
        if (!value.isExact && sloped_.hasSolutionsAt(point_)) tryPoint(node, node.box, point_);
        addLocalCut(node, {Cut::kAllSloped, std::vector<double>(columns_), value.bound});
        if (!solveMaster(node)) return false;
        if (value.isExact) break;
    }
    node.knowsSloped = true;
    return true;
}

// The first cut is taken in the middle of the box. More follow at the master's points, if the cuts are nearly tight.
bool Search::boundByEnvelopes(Node& node) {
    std::vector<double> point = point_;
    for (const int j : sloped_.columns()) {
        const double middle = node.box.lower[j] + node.box.width(j) / 2;
        if (std::isfinite(middle)) point[j] = isInteger(j) ? std::floor(middle) : middle;
    }
    for (int round = 0; round < kMaxEnvelopes; ++round, point = point_) {
        envelope_ = sloped_.envelope(node.box, point);
        ++standing_.sweeps;
        if (envelope_->isInfeasible) return false;
        slopedLoss_ = envelope_->loss;
        Cut cut = sloped_.cutOf(*envelope_, {});
        if (!std::isfinite(cut.intercept)) break;
        const double violation = master_.violation(cut);
        addLocalCut(node, std::move(cut));
        if (violation > 0 && !solveMaster(node)) return false;
        const double gap = cutoff_ - masterBound_;
        if (!isWhole_ || slopedLoss_ > gap / 2 || (round > 0 && violation <= kWorthACut * gap)) break;
    }
    return true;
}

}  // namespace blockip::tenders
