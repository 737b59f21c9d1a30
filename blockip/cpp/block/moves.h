// Graver augmentation: a block's Graver basis, as moves between its integer points, and steepest descent along them.
#pragma once

#include <map>
#include <mutex>
#include <span>

#include "base/control.h"
#include "block/move_screen.h"

namespace blockip {

// The number of steps, from 1 to `room`, that gains most. gains(k) tells whether step k + 1 still gains.
template <typename Gains>
Int bestLength(Int room, const Gains& gains) {
    Int low = 1, high = 1;
    while (high < room && gains(high)) {
        low = high + 1;
        high = std::min(room, narrow(Wide{2} * high + 1));
    }
    while (low < high) {
        const Int middle = low + (high - low) / 2;
        if (gains(middle)) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

class Moves {
public:
    struct Entry {
        int variable;
        Int step;
    };

    using Rewards = MoveRewards;

    Moves(const Block& block, const std::vector<int>& columns, const std::vector<Point>& basis);

    // Both signs are listed: move k ^ 1 undoes move k.
    int size() const { return std::ssize(start_) - 1; }
    std::span<const Entry> operator[](int move) const {
        return {entries_.data() + start_[move], entries_.data() + start_[move + 1]};
    }

    // How often a move can be made within the bounds, or kNoBound.
    Int room(int move, const Box& bounds, const Int* x) const;
    bool fits(int move, const Box& bounds, const Int* x) const {
        for (const auto& [j, step] : (*this)[move]) {
            if (x[j] + step < bounds.lower[j] || x[j] + step > bounds.upper[j]) return false;
        }
        return true;
    }
    // The change in cost from making a move once more after `done` times, and the size of its terms.
    std::pair<Real, double> change(int move, const Costs& costs, const Int* x, Int done = 0) const {
        double total = 0, terms = 0;
        for (const auto& [j, step] : (*this)[move]) {
            const Int from = done == 0 ? x[j] : narrow(addProduct(x[j], step, done));
            const double term = costs.rise(j, from, from + step);
            total += term;
            terms += fabs(term);
        }
        return {terms < kExactDoubles ? total : largeChange(move, costs, x, done), terms};
    }
    // The rounding error of such a change. Whole slopes are exact, and only what they are compared with is rounded.
    static double noise(const Block& block, double terms) {
        return terms * (block.precision.exactInReals(terms) ? 64 * double(kRealEpsilon) : 16 * kEpsilon);
    }
    void apply(int move, Int times, Int* x) const;

    // Turns x, which is within the bounds, into a solution for z. Returns false if there is none.
    bool makeFeasible(const Block& block, const Point& z, const Box& bounds, Point& x, Control& control) const;
    // Moves a feasible x to a minimum of the costs, less `rewards` for each move made if there are any.
    // Returns the least product of a move's net cost there and its reach, among the moves that can earn a reward.
    double minimise(const Block& block, const Box& bounds, const Rewards* rewards, Int* x, Control& control) const;

private:
    Real largeChange(int move, const Costs& costs, const Int* x, Int done) const;
    double slightGain(int move, const Block& block, const Box& bounds, const Rewards* rewards, const Int* x,
                      Int done) const;
    bool meetRhs(const Block& block, const Point& z, Point& x) const;

    MoveScreen::Result descend(const Costs& costs, const Box& bounds, const Rewards& rewards, Int* x, int rounds) const;

    MoveScreen screen_;
    std::vector<Entry> entries_;
    std::vector<int> start_{0};
    // An echelon basis of the columns' lattice. Each vector is followed by the combination that gives it.
    std::vector<Point> lattice_;
    std::vector<int> leading_;
};

// Computes the moves once for each distinct matrix. Shared by all threads.
class MoveLibrary {
public:
    // Null if the Graver basis is too large.
    std::shared_ptr<const Moves> find(const Block& block, Control& control);

private:
    struct Slot {
        std::timed_mutex mutex;
        bool tried = false;
        std::shared_ptr<const Moves> moves;
    };

    std::mutex mutex_;
    std::map<Point, std::shared_ptr<Slot>> slots_;
    std::atomic<std::size_t> stored_ = 0;
};

}  // namespace blockip
