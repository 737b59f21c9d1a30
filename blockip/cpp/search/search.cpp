#include "search/search.h"

#include <bit>
#include <numeric>

#include "search/thin_directions.h"

namespace blockip {
namespace {

constexpr Int kNodesBeforeRebasing = 150;
constexpr int kMaxRebasedSize = 30;
constexpr std::size_t kMaxOpenBytes = 400'000'000;  // past this the search goes depth first
constexpr int kMaxCostCuts = 12;                    // for one node

}  // namespace

void Search::run(const Query& query) {
    query_ = query;
    lattice_ = stage_.lattice;
    rebased_ = false;
    result_ = {};
    cutoff_ = query.ceiling;
    closedBound_ = kInfinity;
    currentBound_ = provedBound_ = -kInfinity;
    open_.clear();
    // Gather cuts around the optimum before there is a tree.
    if (clipToBounds(lattice_)) {
        master_.setGoal(query_.goal, query_.bounds, lattice_);
        if (!startFromKnownPoint()) solveRoot();
        restart();
    }
    for (Int nodes = 1, nextRebase = kNodesBeforeRebasing; !open_.empty(); ++nodes) {
        if (nodes > query_.maxNodes || result_.listed.size() > query_.maxListed) return;
        if (open_.stack.empty()) dive_ = 0;
        screen();
        evaluateNode(open_.pop());
        if (query_.watched && std::has_single_bit(std::size_t(nodes))) control_.report();
        // A tree that keeps growing may be caught in a thin set. It then starts again in better coordinates.
        if (nodes < nextRebase) continue;
        nextRebase *= 4;
        if (rebase()) restart();
    }
    currentBound_ = kInfinity;
}

const Search::Result& Search::result() {
    // Every point lies in a node that is closed, in hand or open.
    Real bound = open_.leastBound(std::min(closedBound_, currentBound_));
    if (query_.precision.integral) bound = ceil(bound);
    result_.bound = std::max(result_.bound, std::max(bound, provedBound_));
    result_.bound = std::min(result_.bound, result_.value.total);
    return result_;
}

void Search::releaseTree() {
    currentBound_ = result().bound;
    open_ = {};
    visits_.clear();
}

// Puts each bound on a variable that follows a single coordinate into the box. Returns whether a point is left.
bool Search::clipToBounds(LatticeBasis& lattice) const {
    for (int j = 0; j < stage_.size(); ++j) {
        const Int* steps = lattice.basis[j];
        if (lattice.size() - std::count(steps, steps + lattice.size(), 0) != 1) continue;
        const int k = std::find_if(steps, steps + lattice.size(), [](Int step) { return step != 0; }) - steps;
        const Int sign = steps[k] > 0 ? 1 : -1, step = sign * steps[k];
        const Int from = sign > 0 ? query_.bounds.lower[j] : query_.bounds.upper[j];
        const Int to = sign > 0 ? query_.bounds.upper[j] : query_.bounds.lower[j];
        Int &lower = lattice.box.lower[k], &upper = lattice.box.upper[k];
        if (isBound(from)) lower = std::max(lower, narrow(ceilDivide(sign * (from - lattice.origin[j]), step)));
        if (isBound(to)) upper = std::min(upper, narrow(floorDivide(sign * (to - lattice.origin[j]), step)));
    }
    return !lattice.box.empty() && !query_.bounds.empty();
}

// Drops the tree, and keeps the cuts, the incumbent and the bound.
void Search::restart() {
    provedBound_ = result().bound;
    open_.clear();

    dive_ = 0;
    Node root{Region::of(lattice_.box), provedBound_};
    root.reach = 64;
    for (const Int coordinate : centre_) root.reach = std::max(root.reach, std::abs(coordinate));
    if (!lattice_.box.empty()) pushNode(std::move(root), true);
}

bool Search::rebase() {
    if (lattice_.size() < 2 || lattice_.size() > kMaxRebasedSize || open_.heap.empty()) return false;
    Node root{Region::of(lattice_.box)};
    root.reach = Int{1} << 40;
    auto lattice = findThinDirections(master_, lattice_, windowOf(root), cutoff_, control_);
    if (!lattice) return false;
    lattice_ = std::move(*lattice);
    clipToBounds(lattice_);
    rebased_ = true;
    centre_.assign(lattice_.size(), 0);
    master_.setGoal(query_.goal, query_.bounds, lattice_);
    return true;
}

void Search::pushNode(Node node, bool depthFirst) {
    if (isfinite(node.bound)) node.priority = query_.precision.integral ? ceil(node.bound) : node.bound;
    node.serial = ++serial_;
    const bool full = open_.heap.size() * (sizeof(Node) + 64 + 32 * lattice_.size()) > kMaxOpenBytes;
    open_.push(std::move(node), depthFirst || full);
}

// The cutting-plane loop of one node. It ends when the node is pruned, split, or down to one point.
void Search::evaluateNode(Node node) {
    currentBound_ = node.bound;
    if (canPrune(node.bound)) return;
    ++counts_.nodes;
    ++nodesSinceStraySweep_;
    for (int round = 0; !node.region.single(); ++round) {
        control_.poll();
        // 1. Bound the node by the master problem, and shrink it by the reduced costs.
        const Box window = windowOf(node);
        const Master::Solution& solution = master_.solve(node.region, window);
        currentBound_ = node.bound = std::max(node.bound, solution.bound);
        if (canPrune(node.bound)) return;
        if (solution.feasible) node.priority = solution.value;
        master_.fixByReducedCost(node.region, cutoff_);
        if (node.region.single()) break;

        // 2. Round the master's solution into the phase, and separate there: the cheap cuts first, then Benders cuts.
        const Point t = node.region.nearest(solution.point), y = pointAt(t);
        if (round < kMaxCostCuts && addObjectiveCut(y, t, &solution)) continue;
        const Real cutoffBefore = cutoff_;
        const bool newCuts = solution.feasible && separateAtRounding(y, node);

        // 3. New cuts or a new incumbent make the master worth solving again. Otherwise, branch.
        if (!newCuts && cutoff_ == cutoffBefore) return branch(std::move(node), solution, window);
    }
    closePoint(std::move(node));
}

// A node of one point closes on its exact value. That is dear, so each step may prune the node first.
void Search::closePoint(Node node) {
    enum Step { kSweep, kQuickValue, kThoroughValue };
    const Point y = lattice_.at(node.region.box.lower);
    if (!meetsRows(y)) return;
    for (const Step step : {kSweep, kQuickValue, kThoroughValue}) {
        currentBound_ = node.bound = std::max(node.bound, estimate(y));
        if (canPrune(node.bound)) return;
        if (step == kSweep && !visits_[y].swept) sweep(y);
        if (step == kSweep) continue;
        // While another node promises more, this one goes back into the queue.
        const bool outranked = !open_.heap.empty() && ceil(node.bound) > ceil(open_.heap.front().priority);
        if (outranked && cutoff_ < kInfinity && open_.stack.empty()) return pushNode(std::move(node), false);
        if (evaluate(y, step == kThoroughValue)) return;
    }
}

// Into phases if that wins back more than splitting the box would.
Split Search::chooseSplit(const Node& node, const Master::Solution& solution) {
    const Region& region = node.region;
    if (solution.feasible) {
        const Point y = pointAt(region.nearest(solution.point));
        const Real smooth = query_.goal.costed ? master_.smoothEstimate(y) : 0;
        const Real roundingLoss = smooth + costAt(y).total - solution.value;
        if (const auto split = splitPhase(master_, region, y, roundingLoss, cutoff_ - node.bound)) return *split;
    }
    // Local cuts hold only once the leading coordinates are fixed, so those go first.
    int coordinates = region.size();
    for (int k = 0; k < lattice_.leading; ++k) coordinates = region.fixed(k) ? coordinates : lattice_.leading;
    Split split = splitBox(master_, region, solution.point, coordinates, rebased_);
    // Where the linear program is not to be trusted, halving ends soonest.
    const int k = split.coordinate;
    if (!solution.feasible) split.at = std::midpoint(region.box.lower[k], region.box.upper[k]);
    return split;
}

void Search::branch(Node node, const Master::Solution& solution, const Box& window) {
    // Where a bound is missing, the split is at the window's edge. Splitting near the point could creep on for ever.
    const bool always = !solution.feasible || solution.bound == -kInfinity || node.depth % 16 == 15;
    const std::optional<Split> atEdge = splitOpenSide(node.region, window, solution.point, always);
    const Split split = atEdge ? *atEdge : chooseSplit(node, solution);
    const int k = split.coordinate;
    if (split.factor > 0) counts_.periods.insert(node.region.period[k] * split.factor);
    // Until there is an incumbent, it dives into the most promising child.
    const bool dive = cutoff_ == kInfinity && ++dive_ <= 4 * node.region.size() + 16;
    std::vector<Region> parts = split.parts(node.region);
    for (Region& part : parts) {
        Node child{std::move(part), node.bound, node.priority, node.depth + 1, 0, node.reach};
        // The child beyond the edge gets a wider window. Whether it can be closed at all is worth knowing first.
        const bool outer = atEdge && !isBound(split.upFirst ? child.region.box.lower[k] : child.region.box.upper[k]);
        if (outer) child.reach *= 4;
        if (outer && cutoff_ < kInfinity && child.bound == -kInfinity) child.priority = -kInfinity;
        if (outer && child.reach > (cutoff_ < kInfinity ? maxReach_ : kMaxReach)) {
            throw Failure("the search found no limit to how far the variables without bounds need to go");
        }
        pushNode(std::move(child), dive && &part == &parts.back());
    }
}

// The node's box, with a stand-in for each missing bound, since the master needs a finite one.
Box Search::windowOf(const Node& node) const {
    Box window = node.region.box;
    for (int k = 0; k < window.size(); ++k) {
        const Int middle = std::clamp(centre_[k], window.lower[k], window.upper[k]);
        if (!isBound(window.lower[k])) window.lower[k] = node.region.roundDown(k, narrow(Wide{middle} - node.reach));
        if (!isBound(window.upper[k])) window.upper[k] = node.region.roundUp(k, narrow(Wide{middle} + node.reach));
    }
    return window;
}

}  // namespace blockip
