#include "n_fold/fixed_aggregates.h"

namespace blockip {
namespace {

constexpr std::size_t kFirstDepth = 6;
constexpr Int kRelaxationNodes = 400;
constexpr int kMaxRepairs = 80, kIdleRepairs = 6;
constexpr double kFractionalCopies = 1e-7;

Real norm(const Point& vector) {
    Real sum = 0;
    for (const Int entry : vector) sum += std::abs(entry);
    return sum;
}

// On the cheapest move that the relaxation made, or else that there is.
std::optional<TypeSplit> cheapestSplit(const std::vector<Column>& columns, const MoveRelaxation& relaxation,
                                       const MoveRelaxation::Solution& found) {
    std::optional<TypeSplit> best;
    std::pair<bool, double> bestRank;
    int variable = 0;
    for (const auto& [effect, directions] : relaxation.byEffect()) {
        const Int amount = found.amounts ? (*found.amounts)[variable++] : 0;
        for (const int against : {0, 1}) {
            if (directions[against].empty()) continue;
            const Run& first = directions[against].front();
            const Int made = against ? -amount : amount;
            const Int steps = Int(std::clamp<Wide>(made, 1, Wide{first.steps} * columns[first.column].copies));
            const std::pair rank(made <= 0, first.cost);
            if (!best || rank < bestRank)
                best = TypeSplit::along(columns[first.column], first.move, steps), bestRank = rank;
        }
    }
    return best;
}

// Listing a block's points is dear, so the margin starts at a small share of what a unit of an aggregate is worth.
Real widened(Real margin, const DualEvaluation& priced, Real gap) {
    const Real meanCost = priced.cost.magnitude / (1 + norm(priced.total));
    const Real unit = std::max(1e-6 * (1 + meanCost), maxNorm(priced.multipliers));
    return margin > 1e6 * unit ? kInfinity : std::min(std::max(4 * margin, unit / 64), 2 * gap);
}

}  // namespace

Evaluation FixedAggregatesSearch::solve(LagrangianDual& dual, Int maxNodes) {
    struct Level {
        TypeSplit split;
        Real bound;
        LagrangianDual start;
        int taken = 0;  // children
    };
    std::vector<Level> path;
    // The blocks are set free again however the search ends.
    const auto leave = [&](void*) {
        for (const Level& level : path) {
            if (level.taken > 0) pricing_.undoRestriction();
        }
    };
    const std::unique_ptr<void, decltype(leave)> guard(this, leave);

    Real rootBound = -kInfinity;
    const std::optional<TypeSplit> first = evaluateNode(dual, rootBound);
    bool open = first.has_value();
    Int nodes = 1;
    // Iterative deepening, because under ties a plain dive can creep along a wide range while a solution lies nearby.
    for (std::size_t depth = kFirstDepth; open && nodes < maxNodes; depth += depth / 2) {
        path.push_back({*first, rootBound, dual.warmCopy()});
        open = false;
        while (!path.empty() && nodes < maxNodes) {
            // Leave the last child, and backtrack if there is no other.
            Level& level = path.back();
            if (level.taken > 0) pricing_.undoRestriction();
            if (level.taken == 2 || canPrune(level.bound)) {
                path.pop_back();
                continue;
            }
            // Evaluate the next child. One that is still open at the depth limit calls for another round.
            if (!enterChild(level.split, ++level.taken == 1)) continue;
            ++nodes;
            LagrangianDual local = level.start;
            Real bound = level.bound;
            const std::optional<TypeSplit> next = evaluateNode(local, bound);
            open |= next && path.size() == depth;
            if (next && path.size() < depth) path.push_back({*next, bound, local.warmCopy()});
        }
        open = (open || !path.empty()) && !canPrune(rootBound);
    }
    const bool exact = best_.total < kInfinity && precision_.exact(best_.magnitude, best_.total);
    const Real bound = exact ? best_.total : cutoff_;
    return {best_, open ? std::min(bound, rootBound) : bound, !open};
}

bool FixedAggregatesSearch::enterChild(const TypeSplit& split, bool far) {
    const auto& [type, copies, variable, at, up] = split;
    pricing_.pricerOf(type);
    Box box = pricing_.boxOf(type);
    if (far == up) box.lower[variable] = at + 1;
    if (far != up) box.upper[variable] = at;
    return pricing_.restrictCopies(type, far ? copies : pricing_.count(type) - copies + 1, std::move(box));
}

// Raises the node's bound and looks for its best solution. Returns how to split it if it stays open.
std::optional<TypeSplit> FixedAggregatesSearch::evaluateNode(LagrangianDual& dual, Real& bound) {
    if (dual.maximise(target_, cutoff_, 0) != LagrangianDual::End::kMaximised) return std::nullopt;
    const DualEvaluation& priced = dual.best();
    bound = std::max(bound, priced.boundAt(target_));
    if (canPrune(bound)) return std::nullopt;
    if (priced.total == target_) {
        // The minimisers meet the target as they are.
        updateIncumbent({}, {{priced.total.begin(), priced.total.end()}, priced.cost});
        // Pricing by branching is only so precise, which could hide a whole unit in a very large cost.
        const bool imprecise = precision_.exact(priced.cost.magnitude) && priced.loss > 0.5 && !canPrune(bound);
        return imprecise ? splitAny() : std::nullopt;
    }
    std::optional<TypeSplit> split = solveMoveRelaxation(dual, bound);
    if (canPrune(bound)) return std::nullopt;
    return split ? split : splitAny();
}

Real FixedAggregatesSearch::tolerance(const DualEvaluation& priced) const {
    return precision_.exact(priced.cost.magnitude) ? 0.5 : precision_.relative * priced.cost.magnitude / 4;
}

// Solves the move relaxation over ever more blocks or points, until those left out cannot matter. That raises the
// bound, and mostly gives a solution that meets it. Returns how to split the node if it does not.
std::optional<TypeSplit> FixedAggregatesSearch::solveMoveRelaxation(const LagrangianDual& dual, Real& bound) {
    const DualEvaluation& priced = dual.best();
    const Real dualBound = priced.boundAt(target_), slack = tolerance(priced);
    const bool allHaveMoves = pricing_.allHaveMoves();
    std::size_t wanted = allHaveMoves ? 16 * target_.size() + 16 : pricing_.types();
    // Blocks without moves list their points within a margin of reduced cost. In the first round, they list none.
    for (Real margin = allHaveMoves ? kInfinity : -1;; wanted *= allHaveMoves ? 4 : 1) {
        // 1. Take the columns that are nearest to leaving their points. Whatever is left out costs `leftOut` or more.
        Real leftOut = kInfinity;
        const Real gap = (cutoff_ - dualBound) * (1 + 1e-12);
        const std::vector<Column> columns = pricing_.columnsOf(pricing_.nearest(wanted, gap, leftOut));
        const Real dearest = columns.size() > MoveRelaxation::kManyColumns ? std::min(gap, leftOut + slack) : gap;
        const MoveRelaxation relaxation(pricing_, columns, dearest, dual.evaluations(), std::min(margin, gap));
        if (margin < gap) leftOut = std::min(leftOut, margin);
        const Totals taken = addUp(pricing_, columns);
        Totals rest{taken.aggregates, pricing_.costWithout(columns, priced.cost, taken.cost)};
        for (std::size_t k = 0; k < target_.size(); ++k) rest.aggregates[k] = priced.total[k] - taken.aggregates[k];

        // 2. A solution either uses these moves alone, and pays the relaxation's bound, or pays for one left out.
        const auto found = relaxation.solve(missing(rest, taken), slack, kRelaxationNodes, control_);
        if (relaxation.complete()) {
            const bool bothBeyondGap = !found.amounts && found.bound >= gap && leftOut > gap;
            bound = bothBeyondGap ? kInfinity : std::max(bound, dualBound + std::min(found.bound, leftOut));
        }

        // 3. Hand the moves to blocks. Two moves may conflict in one block, and that is then what to branch on.
        std::optional<TypeSplit> conflict;
        if (found.amounts) {
            Disaggregation handed = disaggregate(pricing_, columns, relaxation, *found.amounts, slack);
            if (handed.complete) updateIncumbent(*handed.complete, rest);
            conflict = handed.conflict;
            if (conflict && !canPrune(bound)) repair(std::move(handed.partial), dual, rest, dearest);
        }
        if (canPrune(bound)) return std::nullopt;
        if (!relaxation.complete() && margin >= 0) return splitMixture(dual);

        // 4. Branch, unless more columns could help: by a cheaper solution, or by a tie that avoids the conflict.
        const bool noneCheaper = found.amounts ? found.cost <= leftOut : found.bound < std::min(gap, leftOut);
        const bool tiesLeftOut = conflict && leftOut <= slack;
        const bool enough = leftOut == kInfinity || (noneCheaper && !tiesLeftOut);
        if (enough) return conflict ? conflict : cheapestSplit(columns, relaxation, found);
        if (!allHaveMoves) margin = widened(margin, priced, cutoff_ - dualBound);
    }
}

// What two groups of blocks together lack to reach the target.
Point FixedAggregatesSearch::missing(const Totals& one, const Totals& other) const {
    Point result = target_;
    for (int k = 0; k < std::ssize(result); ++k)
        result[k] = narrow(result[k] - one.aggregates[k] - other.aggregates[k]);
    return result;
}

// After a conflict: solves again from where the moves that fitted have led. Each round closes a share of the distance.
// Runs that cost more than `dearest` are many, so they are listed only once the others fail.
void FixedAggregatesSearch::repair(std::vector<Column> columns, const LagrangianDual& dual, const Totals& rest,
                                   Real dearest) {
    const Real dualBound = dual.best().boundAt(target_), slack = tolerance(dual.best());
    Real closest = kInfinity;
    for (int round = 0, idle = 0; round < kMaxRepairs && idle < kIdleRepairs; ++round) {
        const Point change = missing(rest, addUp(pricing_, columns));
        idle = norm(change) < 0.98 * closest ? 0 : idle + 1;
        closest = std::min(closest, norm(change));
        const Real gap = cutoff_ - dualBound;
        const MoveRelaxation relaxation(pricing_, columns, std::min(dearest, gap), dual.evaluations());
        const auto found = relaxation.solve(change, slack, kRelaxationNodes / 4, control_);
        if (!found.amounts) {
            if (std::exchange(dearest, kInfinity) >= gap) return;
            continue;
        }
        Disaggregation handed = disaggregate(pricing_, columns, relaxation, *found.amounts, slack);
        if (handed.complete) updateIncumbent(*handed.complete, rest);
        if (!handed.conflict) return;
        columns = std::move(handed.partial);
    }
}

// On the variable of which the relaxation's mixture puts the most fractional number of copies above its mean.
std::optional<TypeSplit> FixedAggregatesSearch::splitMixture(const LagrangianDual& dual) {
    const std::vector<LagrangianDual::Share>& shares = dual.mixture();
    std::optional<TypeSplit> best;
    Real bestScore = -1;
    for (Int type = 0; type < pricing_.types() && !shares.empty(); ++type) {
        const Int copies = pricing_.count(type);
        const auto pointIn = [&](const auto& share) { return dual.evaluations()[share.evaluation].points[type].get(); };
        const auto differs = [&](const auto& share) { return pointIn(share) != pointIn(shares[0]); };
        if (copies == 0 || std::ranges::none_of(shares, differs)) continue;
        for (const int variable : pricing_.pricerOf(type).block().aggregates.columns) {
            Int least = kNoBound, most = -kNoBound;
            Real mean = 0, above = 0;
            for (const auto& share : shares) {
                const Int x = (*pointIn(share))[variable];
                least = std::min(least, x), most = std::max(most, x), mean += share.weight * x;
            }
            if (least == most) continue;
            const Int at = std::clamp(narrowReal(floor(mean + kFractionalCopies)), least, most - 1);
            for (const auto& share : shares) above += (*pointIn(share))[variable] > at ? share.weight * copies : 0;
            const Real fraction = above - floor(above);
            const Real score = std::min(fraction, 1 - fraction) * Real(most - least);
            const Int wanted = std::clamp<Int>(Int(ceil(above - kFractionalCopies)), 1, copies);
            const bool up = fraction >= 0.5;
            if (score > bestScore)
                best = {type, up ? wanted : copies - wanted + 1, variable, at, up}, bestScore = score;
        }
    }
    return best;
}

// The last resort, which keeps the search complete. Nothing is left to split once the aggregates are all fixed.
std::optional<TypeSplit> FixedAggregatesSearch::splitAny() {
    for (Int type = 0; type < pricing_.types(); ++type) {
        if (pricing_.count(type) == 0) continue;
        for (const int variable : pricing_.pricerOf(type).block().aggregates.columns) {
            const Box& box = pricing_.boxOf(type);
            if (box.lower[variable] == box.upper[variable]) continue;
            const Int at = std::min(pricing_.point(type)[variable], box.upper[variable] - 1);
            return TypeSplit{type, (pricing_.count(type) + 1) / 2, variable, at, true};
        }
    }
    return std::nullopt;
}

// `rest` is of the types that are not among the columns.
void FixedAggregatesSearch::updateIncumbent(const std::vector<Column>& columns, const Totals& rest) {
    Totals all = addUp(pricing_, columns);
    all.cost += rest.cost;
    if (norm(missing(rest, all)) != 0 || all.cost.total >= best_.total || canPrune(all.cost.total)) return;
    best_ = all.cost;
    solution_.emplace(pricing_, columns);
    cutoff_ = std::min(cutoff_, precision_.cutoff(best_.total, best_.magnitude));
}

}  // namespace blockip
