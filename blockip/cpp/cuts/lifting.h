// Lifts a block's Benders cut in the binary variables of the first stage.
//
// The cut prices a change in a row's side at one rate, however large the change. A binary that opens a capacity is thus
// credited with the best use of its first unit for all units. But the cheap columns soon reach their bounds, so meeting
// the new side costs at least a continuous knapsack over the reduced costs. A binary has only one other value, so that
// cost fits into its slope, and the cut stays tight where it was made.
#pragma once

#include "base/continuous_knapsack.h"
#include "block/duals.h"

namespace blockip {

class Lifting {
public:
    // The variables that can only be 0 or 1. Of a block, it reads only where the entries lie.
    Lifting(const Block& block, const std::vector<int>& binaries);

    // After the relaxation at y. Returns the sum of the gains.
    double compute(const Block& block, const Simplex& simplex, const Duals& duals, const Point& y);
    // Calls visit(j, rise) for what the cut's slope in variable j may rise. A table uses the same reduced costs, so a
    // cut can have either the table or these.
    template <typename Visit>
    void forEachSlope(const Visit& visit) const {
        for (const SwitchedRow& row : rows_) visit(row.variable, row.rise);
    }

private:
    // A row whose side depends on one binary alone.
    struct SwitchedRow {
        int index, variable;
        int coupling;              // the position of the binary's entry
        std::vector<int> entries;  // the positions of its own
        double rise = 0;
    };

    std::vector<SwitchedRow> rows_;
    std::vector<int> rowsOfColumn_;    // how many of those rows share a column's reduced cost
    std::vector<KnapsackItem> items_;  // in units of the row
};

}  // namespace blockip
