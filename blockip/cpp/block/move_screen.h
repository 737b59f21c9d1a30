// Screening: the cost of all of a block's moves at once and in doubles, for linear and quadratic costs.
//
// The moves are many, but they are made of few distinct steps of single variables. So each such step is priced once,
// a bit mask rules out the moves that hold a step beyond a bound, and the others add up their steps' costs.
#pragma once

#include <span>

#include "block/block.h"

namespace blockip {

// What the multipliers pay for each move. Each thread has its own.
struct MoveRewards {
    static constexpr double kOutOfReach = 1e30;  // the reach of a move whose reward is always 0

    Vector exact;
    std::vector<double> losses;   // their negatives, rounded
    std::vector<double> reaches;  // how far the multipliers must travel to change one by 1; above 0
    double largest = 0;

    // Scratch space of a screening.
    struct NetCost {
        int move;
        double cost;  // less the reward
    };
    mutable std::vector<NetCost> fitting;
    mutable std::vector<double> stepCosts;
    mutable std::vector<int> blocked;
};

class MoveScreen {
public:
    struct Result {
        std::span<const MoveRewards::NetCost> fitting;  // the moves that stay within the bounds, until the next run
        double leastCost = kInfinity;
        double error = 0;   // of each net cost
        double radius = 0;  // the least product of net cost and reach; positive only if no move can gain
    };

    MoveScreen() = default;
    // Move 2k is element k of the basis, which has an entry for each of the columns, and move 2k + 1 is its negative.
    MoveScreen(const std::vector<int>& columns, const std::vector<Point>& basis);

    // Not if a step is too long for doubles.
    bool usable() const { return usable_; }
    Result run(const Costs& costs, const Box& bounds, const MoveRewards& rewards, const Int* x) const;

private:
    struct Variable {
        int column;
        int begin, end;  // of its lengths
    };

    bool usable_ = false;
    std::vector<Variable> variables_;
    // The distinct lengths of each variable's steps, in rising order. Step 2k goes up by length k, and 2k + 1 down.
    std::vector<double> lengths_;
    Matrix<int> steps_;  // of each move; short rows are filled with a last step that costs nothing
    // For each step, and then for none, a bit for each move that goes less far in that direction.
    Matrix<std::uint64_t> shorter_;
};

}  // namespace blockip
