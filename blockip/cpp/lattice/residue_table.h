// Gomory's group problem: the least cost of reaching each residue of a group, by one min-plus pass per variable.
#pragma once

#include <algorithm>

#include "lattice/group.h"

namespace blockip {

class ResidueTable {
public:
    // What one step of a variable adds. It serves all tables of its group.
    struct Step {
        int up, down, period;

        Step(const Group& group, int residue)
            : up(residue), down(group.times(residue, -1)), period(group.order(residue)) {}
    };

    void reset(const Group& group);

    // A variable that takes from -down to up steps. cost(steps) is convex, with its
    // least value 0 at 0. If it is `straight` on each side of 0, the pass takes logarithmic time.
    template <typename Cost>
    void add(int variable, const Step& step, Int down, Int up, bool straight, const Cost& cost) {
        if (step.up == 0 || (down == 0 && up == 0)) return;
        open(variable, step);
        for (const int direction : {1, -1}) {
            const Int room = std::min<Int>(direction > 0 ? up : down, step.period - 1);
            const int unit = direction > 0 ? step.up : step.down;
            if (straight) {
                for (Int done = 0, length = 1; done < room;
                     done += length, length = std::min(2 * length, room - done)) {
                    const double price = cost(direction * length);
                    if (price >= worst_) break;
                    before_ = costs_;
                    stepsBefore_.assign(steps_.end() - std::ssize(costs_), steps_.end());
                    relax(length == 1 ? unit : group_->times(unit, length), price, direction * length,
                          stepsBefore_.data());
                }
                continue;
            }
            for (int length = 1, moved = 0; length <= room; ++length) {
                const double price = cost(direction * length);
                if (price >= worst_) break;
                if (!improved_) before_ = costs_;
                relax(moved = length == 1 ? unit : group_->add(moved, unit), price, direction * length, nullptr);
            }
        }
        close();
    }

    // A lower bound, or infinity for a residue that cannot be reached.
    double operator[](int residue) const { return costs_[residue] * (1 - 1024 * kEpsilon); }

    // Adds to x the steps that reach a residue at the table's cost.
    void trace(int residue, Point& x) const;

private:
    struct Pass {
        int variable;
        Step step;
    };

    void open(int variable, const Step& step);
    void relax(int residue, double price, int steps, const int* earlierSteps);
    void close();

    const Group* group_ = nullptr;
    std::vector<double> costs_, before_;
    std::vector<Pass> passes_;
    std::vector<int> steps_, stepsBefore_, moved_;  // steps_ holds a row for each pass
    double worst_ = 0;
    bool improved_ = false;
};

}  // namespace blockip
