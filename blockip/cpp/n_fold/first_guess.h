// Where to start pricing a block that has no point yet.
//
// One guess is the point of the block before it. The other moves each variable with a quadratic cost on from there to
// its own minimum, as if the block had no rows. That is far better where the rows are seldom tight, and worse where
// they mostly are. So the guess that has lately come nearer to the minimisers is taken.
#pragma once

#include "block/block.h"

namespace blockip {

class FirstGuess {
public:
    // The rewards are for a unit of each variable.
    explicit FirstGuess(const Vector& rewards) : rewards_(rewards.begin(), rewards.end()), own_(rewards.size()) {}

    void make(const Block& block, const Int* previous, Int* x) {
        const Costs& costs = block.costs;
        for (int j = 0; j < block.variables(); ++j) {
            own_[j] = previous[j];
            if (costs.quadratic[j] <= 0) continue;
            const double least = double(costs.centre[j]) + (rewards_[j] - costs.linear[j]) / (2 * costs.quadratic[j]);
            if (!(fabs(least) < kExactDoubles && fabs(least - double(previous[j])) < kMaxShift)) continue;
            own_[j] = std::min(std::max(floorToInt(least + 0.5), block.bounds.lower[j]), block.bounds.upper[j]);
        }
        std::copy_n(previous, block.columns(), x);
        if (leadOfOwn_ > 0) std::copy_n(own_.begin(), block.variables(), x);
    }

    // After `make`.
    void learn(const Block& block, const Int* previous, const Int* minimiser) {
        leadOfOwn_ *= kMemory;
        for (int j = 0; j < block.variables(); ++j)
            leadOfOwn_ += fabs(double(minimiser[j] - previous[j])) - kHandicap * fabs(double(minimiser[j] - own_[j]));
    }

private:
    static constexpr double kMaxShift = 1 << 20;  // far outside the rows, their sums could overflow
    static constexpr double kMemory = 0.98;
    static constexpr double kHandicap = 1.25;  // the other guess mostly meets the rows already

    std::vector<double> rewards_;
    Point own_;
    double leadOfOwn_ = 0;
};

}  // namespace blockip
