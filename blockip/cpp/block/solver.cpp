#include "block/solver.h"

namespace blockip {
namespace {

constexpr Int kNodesBeforeGraver = 400;  // a basis costs about as much as this, once, and then far less
constexpr Int kNodesWithGraver = 20;
constexpr std::size_t kMaxOpenChanges = 4'000'000;  // past this the search goes depth first
constexpr int kMaxRowsForGroups = 12;
constexpr double kFractionalOffset = 1e-7;

}  // namespace

void BlockSolver::begin(const Box& bounds, Real cutoff) {
    best_.value = {kInfinity, 0};
    best_.bound = cutoff_ = cutoff;
    openBound_ = tiedBound_ = kInfinity;
    root_ = bounds;
    open_.clear();

    openChanges_ = 0;
    if (!bounds.empty()) open_.push({-kInfinity, 0, {}}, true);
}

const BlockSolver::Optimum& BlockSolver::solve(const Point& z, const Box& bounds, Real cutoff, Int nodes) {
    begin(bounds, cutoff);
    nodes_ = nodes;
    const bool haveMoves = moves_ && movesVersion_ == block_.version;
    const bool worthMoves = library_ && spentWithoutMoves_ + nodes > kNodesBeforeGraver;
    // A short branch and bound goes first. Then augmentation finishes, or without a Graver basis the search goes on.
    Int first = worthMoves ? std::max(kNodesWithGraver, kNodesBeforeGraver - spentWithoutMoves_) : nodes;
    if (haveMoves) first = kNodesWithGraver;
    best_.settled = search(z, std::min(first, nodes));
    if (!best_.settled) {
        spentWithoutMoves_ += first;
        best_.settled = (haveMoves || worthMoves) && augment(z, bounds);
        if (!best_.settled && nodes > first) best_.settled = search(z, nodes - first);
    }
    // The bound is the least over the incumbent, the nodes that are still open, and those closed on a near tie.
    if (!best_.settled) openBound_ = open_.leastBound(openBound_);
    best_.settled = openBound_ == kInfinity || openBound_ > cutoff_;
    if (!best_.settled) best_.bound = std::min(best_.bound, openBound_);
    best_.bound = std::min({best_.bound, best_.value.total, tiedBound_});
    return best_;
}

bool BlockSolver::augment(const Point& z, const Box& bounds) {
    if (movesVersion_ != block_.version) moves_ = library_->find(block_, control_), spentWithoutMoves_ = 0;
    movesVersion_ = block_.version;
    if (!moves_) return false;
    x_ = best_.value.total < kInfinity ? best_.x : corner_.simplex().position();
    if (moves_->makeFeasible(block_, z, bounds, x_, control_)) {
        moves_->minimise(block_, bounds, nullptr, x_.data(), control_);
        updateIncumbent(x_);
    }
    return true;
}

void BlockSolver::updateIncumbent(const Point& x) {
    const Value value = block_.costAt(x.data());
    if (value.total >= best_.value.total || value.total > best_.bound) return;
    best_.value = value;
    best_.x = x;
    const Real cutoff = block_.precision.cutoff(value.total, value.magnitude);
    cutoff_ = std::min(cutoff_, cutoff);
    best_.bound = block_.precision.exact(value.magnitude, value.total) ? value.total : cutoff;
}

// Best bound first, with a dive from each node taken. Returns whether it finished within the budget.
bool BlockSolver::search(const Point& z, Int budget) {
    while (!open_.empty()) {
        if (open_.stack.empty()) openChanges_ -= open_.heap.front().footprint();
        Node node = open_.pop();
        if (node.bound > cutoff_) continue;
        box_ = root_;
        for (const auto& [j, lower, upper] : node.changes) box_.lower[j] = lower, box_.upper[j] = upper;
        for (int dive = 0; evaluateNode(z, node); ++dive) {
            if (--budget > 0 && dive < block_.columns() + 8) continue;
            node.changes = changes();
            pushNode(std::move(node), false);
            break;
        }
        if (--budget <= 0) return open_.empty();
    }
    return true;
}

void BlockSolver::pushNode(Node node, bool depthFirst) {
    if (!depthFirst) openChanges_ += node.footprint();
    open_.push(std::move(node), depthFirst);
}

// Bounds the node whose box is `box_`. If it stays open, queues one child and turns the node into the other.
bool BlockSolver::evaluateNode(const Point& z, Node& node) {
    if (++work_ % 16 == 0) control_.poll();
    // Bound the node by propagation and by its corner relaxation.
    if (node.depth > 0 && !propagator_.tighten(block_, z, box_)) return false;
    const bool useGroup = node.depth == 0 || block_.rows() <= kMaxRowsForGroups;
    if (corner_.relax(z, box_, useGroup ? groupLimit() : 0) == Simplex::Status::kInfeasible) return false;
    const Real bound = corner_.bound();
    if (bound == kInfinity || bound > cutoff_) return false;
    // Look for a solution: the corner point, or while there is none at all, a plain rounding.
    if (corner_.round(z, box_, x_) || (cutoff_ == kInfinity && (roundAll(z, 1) || roundAll(z, 0)))) updateIncumbent(x_);
    if (bound > cutoff_) return false;
    // Only reduced costs of unknown sign keep the node open. Branching would have to visit each of the tied points.
    if (!block_.precision.integral && best_.value.total < kInfinity && bound + corner_.duals().loss > cutoff_) {
        tiedBound_ = std::min(tiedBound_, bound);
        return false;
    }
    // Shrink the box, and branch unless one point is left.
    if (node.depth == 0) boundByProximity();
    fixByReducedCost();
    if (node.depth == 0 && solveReduced(z, bound)) return false;
    const auto branch = chooseBranch();
    if (!branch) {
        if (block_.residual(z, box_.lower, x_)) updateIncumbent(box_.lower);
        return false;
    }
    node.bound = std::max(node.bound, block_.precision.integral ? ceil(bound) : bound);
    ++node.depth;
    // The children are x <= at and x > at. Each differs from the node in one bound.
    Int &lower = box_.lower[branch->column], &upper = box_.upper[branch->column];
    std::pair first(lower, branch->at), second(branch->at + 1, upper);
    if (branch->upFirst) std::swap(first, second);
    std::tie(lower, upper) = second;
    pushNode({node.bound, node.depth, changes()}, openChanges_ > kMaxOpenChanges);
    std::tie(lower, upper) = first;
    return true;
}

// Rounds every fractional variable up, or down, into `x_`. That always fits where all rows cover, or all pack.
bool BlockSolver::roundAll(const Point& z, int up) {
    const Simplex& simplex = corner_.simplex();
    x_ = simplex.position();
    for (int i = 0; i < block_.rows(); ++i)
        x_[simplex.tableau().basis()[i]] += up * (simplex.offset(i) > kFractionalOffset);
    block_.fillSlacks(z, x_);
    return box_.contains(x_.data());
}

// Hands a large block over to a solver of its own if much of it is fixed at the root. Returns whether it did.
bool BlockSolver::solveReduced(const Point& z, Real bound) {
    if (block_.variables() < ReducedBlock::kWorthwhile || (moves_ && movesVersion_ == block_.version)) return false;
    Box box = box_;
    if (!propagator_.tighten(block_, z, box)) return true;
    auto reduced = ReducedBlock::of(block_, z, box);
    if (!reduced) return false;
    const Block& small = reduced->block;
    BlockSolver solver(small, nullptr, control_);
    const Optimum& optimum = solver.solve(small.rhs, small.bounds, cutoff_ - reduced->cost, nodes_);
    work_ += solver.work();
    tiedBound_ = std::min(tiedBound_, solver.tiedBound_ + reduced->cost);
    if (optimum.value.total < kInfinity) {
        reduced->expand(block_, z, optimum.x);
        updateIncumbent(reduced->x);
    }
    if (!optimum.settled) openBound_ = std::max(bound, optimum.bound + reduced->cost);
    return true;
}

// Some optimum lies within (columns times the largest subdeterminant) of a continuous one, by Hochbaum and
// Shanthikumar's proximity theorem. That makes the search finite for variables without bounds.
void BlockSolver::boundByProximity() {
    std::vector<double> squares(block_.rows());
    const Sparse& matrix = block_.matrix;
    for (int k = 0; k < matrix.size(); ++k) squares[matrix.rows[k]] += pow(double(matrix.values[k]), 2);
    double reach = 2.0 * block_.columns();
    for (const double square : squares) reach *= sqrt(square);
    if (reach > 1e15) return;
    for (int j = 0; j < block_.columns(); ++j) {
        const Int at = corner_.simplex().position()[j];
        if (!isBound(root_.lower[j])) box_.lower[j] = root_.lower[j] = narrow(Wide{at} - Int(reach) - 2);
        if (!isBound(root_.upper[j])) box_.upper[j] = root_.upper[j] = narrow(Wide{at} + Int(reach) + 2);
    }
}

void BlockSolver::fixByReducedCost() {
    if (cutoff_ == kInfinity) return;
    const double gap = static_cast<double>(cutoff_ - corner_.duals().bound) * (1 + 1e-9);
    const Point& at = corner_.simplex().position();
    for (int j = 0; j < block_.columns(); ++j) {
        if (box_.lower[j] == box_.upper[j] || corner_.simplex().tableau().isBasic(j)) continue;
        for (const int direction : {1, -1}) {
            Int& bound = direction > 0 ? box_.upper[j] : box_.lower[j];
            if (bound == at[j]) continue;
            const double rate = corner_.duals().reducedCost(block_, j, at[j], direction);
            if (rate * fabs(double(bound - at[j])) > gap && gap < 1e15 * rate) {
                bound = at[j] + direction * std::min(floorToInt(gap / rate), std::abs(bound - at[j]));
            }
        }
    }
}

// The fractional variable on which both sides lose most by the next pivot. Nothing if the box is one point.
std::optional<BlockSolver::Branch> BlockSolver::chooseBranch() {
    const Simplex& simplex = corner_.simplex();
    const Point& at = simplex.position();
    std::optional<Branch> best;
    double bestScore = -1;
    for (int i = 0; i < block_.rows(); ++i) {
        const int j = simplex.tableau().basis()[i];
        const double fraction = simplex.offset(i);
        if (fraction < kFractionalOffset || fraction > 1 - kFractionalOffset || at[j] >= box_.upper[j]) continue;
        const double down = fraction * std::min(1e30, simplex.branchingPenalty(i, -1) + 1e-3);
        const double up = (1 - fraction) * std::min(1e30, simplex.branchingPenalty(i, 1) + 1e-3);
        const bool slack = j >= block_.variables();
        if (const double score = slack ? 0 : down * up; score > bestScore) {
            best = Branch{j, at[j], up <= down};
            bestScore = score;
        }
    }
    if (best) return best;
    // The relaxation looks integral, yet it did not close the node. Narrow the box around its point.
    for (const bool basic : {true, false}) {
        for (int j = 0; j < block_.columns(); ++j) {
            if (box_.lower[j] == box_.upper[j] || simplex.tableau().isBasic(j) != basic) continue;
            return at[j] < box_.upper[j] ? Branch{j, at[j], false} : Branch{j, at[j] - 1, true};
        }
    }
    return std::nullopt;
}

std::vector<BlockSolver::Change> BlockSolver::changes() const {
    std::vector<Change> result;
    for (int j = 0; j < block_.columns(); ++j) {
        if (box_.lower[j] != root_.lower[j] || box_.upper[j] != root_.upper[j]) {
            result.push_back({j, box_.lower[j], box_.upper[j]});
        }
    }
    return result;
}

}  // namespace blockip
