#include "block/moves.h"

#include <algorithm>

#include "lattice/graver.h"
#include "lattice/kernel.h"

namespace blockip {
namespace {

constexpr int kMaxColumns = 64;
constexpr int kGreedyRounds = 8;  // a start is mostly so near that any move which gains will do
constexpr Int kFewRepeats = 16;
constexpr std::size_t kMaxPairs = 1500;
constexpr std::size_t kMaxStoredEntries = 16'000'000;

}  // namespace

Moves::Moves(const Block& block, const std::vector<int>& columns, const std::vector<Point>& basis) {
    for (const Point& element : basis) {
        for (const Int sign : {1, -1}) {
            for (std::size_t k = 0; k < columns.size(); ++k) {
                if (element[k] != 0) entries_.push_back({columns[k], sign * element[k]});
            }
            start_.push_back(entries_.size());
        }
    }
    screen_ = MoveScreen(columns, basis);

    for (auto j = columns.rbegin(); j != columns.rend(); ++j) {
        Point& vector = lattice_.emplace_back(block.rows() + block.columns());
        for (const auto [i, entry] : block.matrix.column(*j)) vector[i] = entry;
        vector[block.rows() + *j] = 1;
    }
    leading_ = echelon(lattice_, block.rows());
    lattice_.resize(leading_.size());
}

Int Moves::room(int move, const Box& bounds, const Int* x) const {
    Int result = kNoBound;
    for (const auto& [j, step] : (*this)[move]) {
        const Int bound = step > 0 ? bounds.upper[j] : bounds.lower[j];
        if (isBound(bound)) result = std::min(result, (bound - x[j]) / step);
    }
    return result;
}

void Moves::apply(int move, Int times, Int* x) const {
    for (const auto& [j, step] : (*this)[move]) x[j] = narrow(addProduct(x[j], step, times));
}

// Whole terms beyond the doubles can still cancel to a gain of 1.
Real Moves::largeChange(int move, const Costs& costs, const Int* x, Int done) const {
    Real total = 0;
    for (const auto& [j, step] : (*this)[move]) {
        const Int from = narrow(addProduct(x[j], step, done));
        total += Real{costs.linear[j]} * step + costs.curvedRise(j, from, from + step);
    }
    return total;
}

// A gain that doubles cannot tell from a tie still counts if the move can be made very often. Returns 0 for a tie.
double Moves::slightGain(int move, const Block& block, const Box& bounds, const Rewards* rewards, const Int* x,
                         Int done) const {
    const auto curved = [&](const Entry& entry) { return block.costs.curved(entry.variable); };
    if (std::ranges::any_of((*this)[move], curved)) return 0;
    const Int repeats = room(move, bounds, x);
    if (repeats <= kFewRepeats) return 0;
    const Real reward = rewards ? rewards->exact[move] : 0, gain = reward - largeChange(move, block.costs, x, done);
    const double terms = change(move, block.costs, x, done).second;
    // As on an edge of the relaxation, a gain that the rounding of the costs could explain must not lead on for ever.
    return gain > terms * (repeats == kNoBound ? kEpsilon : 64 * kRealEpsilon) ? double(gain) : 0;
}

bool Moves::meetRhs(const Block& block, const Point& z, Point& x) const {
    thread_local Point rest;
    if (block.residual(z, x, rest)) return true;
    const int rows = block.rows();
    for (std::size_t k = 0; k < leading_.size(); ++k) {
        const Point& vector = lattice_[k];
        const Int times = rest[leading_[k]] / vector[leading_[k]];
        for (int i = 0; i < rows; ++i) rest[i] = narrow(addProduct(rest[i], vector[i], -times));
        for (int j = 0; j < block.columns(); ++j) x[j] = narrow(addProduct(x[j], vector[rows + j], times));
    }
    return std::ranges::all_of(rest, [](Int entry) { return entry == 0; });
}

bool Moves::makeFeasible(const Block& block, const Point& z, const Box& bounds, Point& x, Control& control) const {
    if (!meetRhs(block, z, x)) return false;
    // The distance to the bounds is separable convex too, so the moves minimise it.
    const auto violation = [&](int move, Int times) {
        Wide sum = 0;
        for (const auto& [j, step] : (*this)[move]) {
            const Wide at = addProduct(x[j], step, times);
            if (at < bounds.lower[j]) sum += bounds.lower[j] - at;
            if (at > bounds.upper[j]) sum += at - bounds.upper[j];
        }
        return sum;
    };
    const auto leadsBack = [&](const Entry& entry) {
        const auto [j, step] = entry;
        return step > 0 ? x[j] < bounds.lower[j] : x[j] > bounds.upper[j];
    };
    for (int round = 1; !bounds.contains(x.data()); ++round) {
        if (round % 64 == 0) control.poll();
        int best = -1;
        Int bestTimes = 0;
        Wide bestGain = 0;
        for (int move = 0; move < size() && (best < 0 || round > kGreedyRounds); ++move) {
            if (std::ranges::none_of((*this)[move], leadsBack)) continue;
            const Wide now = violation(move, 0), once = violation(move, 1);
            if (once >= now) continue;
            const auto gains = [&](Int done) { return violation(move, done + 1) < violation(move, done); };
            const Int times = once == 0 ? 1 : bestLength(kNoBound, gains);
            if (const Wide gain = now - (times == 1 ? once : violation(move, times)); gain > bestGain) {
                best = move, bestTimes = times, bestGain = gain;
            }
        }
        if (best < 0) return false;
        apply(best, bestTimes, x.data());
    }
    return true;
}

// Makes the steepest move as long as that is sure to gain, but only so many times. Returns the last screening.
MoveScreen::Result Moves::descend(const Costs& costs, const Box& bounds, const Rewards& rewards, Int* x,
                                  int rounds) const {
    for (;; --rounds) {
        const MoveScreen::Result result = screen_.run(costs, bounds, rewards, x);
        const double gain = -result.leastCost - 4 * result.error;
        if (rounds == 0 || !(gain > 0)) return result;

        // Each further step gains less than the one before, by the move's curvature.
        const int move = std::ranges::find(result.fitting, result.leastCost, &Rewards::NetCost::cost)->move;
        double curvature = 0;
        for (const auto& [j, step] : (*this)[move]) curvature += 2 * costs.quadratic[j] * double(step) * double(step);
        const double gaining = curvature * double(kNoBound) > gain ? 1 + gain / curvature : double(kNoBound);
        apply(move, gaining < 2 ? 1 : std::min(Int(gaining), room(move, bounds, x)), x);
    }
}

// Taking the best move at its best length closes a fixed share of the gap, so the work grows with the logarithm of
// the ranges. A gain within the rounding error of a reward is left, and the caller allows for it.
double Moves::minimise(const Block& block, const Box& bounds, const Rewards* rewards, Int* x, Control& control) const {
    // Positive if the move gains, and else at least minus its net cost.
    const auto gain = [&](int move, Int done) {
        const auto [cost, terms] = change(move, block.costs, x, done);
        const auto net = static_cast<double>(rewards ? rewards->exact[move] - cost : -cost);
        const bool exact = !rewards && block.precision.exactInReals(terms);
        const double error = exact ? 0.5 : noise(block, terms);
        if (!exact && fabs(net) <= error) return slightGain(move, block, bounds, rewards, x, done);
        return net > error ? net : std::min(0.0, net + error);
    };
    const bool screened = rewards && block.costs.shapes.empty() && screen_.usable();
    for (int round = 1;; ++round) {
        if (round % 64 == 0) control.poll();
        const MoveScreen::Result screening =
            screened ? descend(block.costs, bounds, *rewards, x, round == 1 ? kGreedyRounds : 0) : MoveScreen::Result{};
        if (screening.radius > 0) return screening.radius;
        int best = -1;
        Int bestTimes = 0;
        double bestGain = 0, radius = kInfinity;
        for (int k = 0, count = screened ? std::ssize(screening.fitting) : size(); k < count; ++k) {
            const int move = screened ? screening.fitting[k].move : k;
            if (screened && screening.fitting[k].cost > screening.error) {
                radius = std::min(radius, (screening.fitting[k].cost - screening.error) * rewards->reaches[move]);
                continue;
            }
            if (!screened && !fits(move, bounds, x)) continue;
            const double first = gain(move, 0);
            // A tie along a move that earns no reward stays a tie, wherever the multipliers go.
            if (rewards && rewards->reaches[move] < Rewards::kOutOfReach)
                radius = std::min(radius, -first * rewards->reaches[move]);
            if (first <= 0) continue;
            const bool once = screened && gain(move, 1) <= 0;  // spares the divisions of `room`
            const Int times =
                once ? 1 : bestLength(room(move, bounds, x), [&](Int done) { return gain(move, done) > 0; });
            const double total = times == 1 ? first : (first + gain(move, times - 1)) / 2 * double(times);
            if (total > bestGain) best = move, bestTimes = times, bestGain = total;
        }
        if (best < 0) return radius;
        apply(best, bestTimes, x);
    }
}

std::shared_ptr<const Moves> MoveLibrary::find(const Block& block, Control& control) {
    std::vector<int> columns;
    for (int j = 0; j < block.columns(); ++j) {
        if (!block.rigid[j]) columns.push_back(j);
    }
    if (std::ssize(columns) > kMaxColumns) return nullptr;
    Matrix<Int> matrix(block.rows(), columns.size());
    for (int c = 0; c < matrix.columns(); ++c) {
        for (const auto [i, entry] : block.matrix.column(columns[c])) matrix[i][c] = entry;
    }
    Point key{block.rows(), block.columns()};
    key.insert(key.end(), columns.begin(), columns.end());
    key.insert(key.end(), matrix.entries().begin(), matrix.entries().end());

    std::shared_ptr<Slot> slot;
    {
        const std::lock_guard lock(mutex_);
        if (stored_ > kMaxStoredEntries) slots_.clear(), stored_ = 0;
        auto& stored = slots_[key];
        if (!stored) stored = std::make_shared<Slot>();
        slot = stored;
    }
    std::unique_lock lock(slot->mutex, std::defer_lock);
    while (!lock.try_lock_for(std::chrono::milliseconds(20))) control.poll();
    if (!slot->tried) {
        try {
            if (const auto basis = graverBasis(matrix, kMaxPairs, control)) {
                slot->moves = std::make_shared<Moves>(block, columns, *basis);
                stored_ += slot->moves->size() * columns.size();
            }
        } catch (const Failure&) {
            // Entries that overflow mean a basis that is far too large.
        }
        slot->tried = true;
        stored_ += key.size();
    }
    return slot->moves;
}

}  // namespace blockip
