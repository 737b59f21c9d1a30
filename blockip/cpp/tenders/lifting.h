// Lifts a block's Benders cut in the binary columns of the first stage. It is cuts/lifting.h for programs in doubles.
//
// The point may be fractional here, so the cut gains a knapsack's cost at both values of a binary. It then holds
// wherever the binaries are whole, and may lie above the block's relaxation in between.
#pragma once

#include "base/continuous_knapsack.h"
#include "tenders/coupling.h"

namespace blockip::tenders {

class Lifting {
public:
    Lifting(const MixedFamily& firstStage, const MixedFamily& family, const Coupling& coupling);

    // The program has a block's sides at the point, and the cut is the Lagrangian bound of these multipliers.
    void lift(const LinearProgram& program, std::span<const double> multipliers, Int block,
              const std::vector<double>& point, double& bound, std::span<double> slope);

private:
    // A row whose sides depend on one binary alone.
    struct SwitchedRow {
        int index;
        Coupling::Term term;
        std::vector<int> entries;  // the positions of its own
    };

    void computeReducedCosts(const LinearProgram& program, std::span<const double> multipliers);
    double gain(const LinearProgram& program, const SwitchedRow& row, double multiplier, double shift);

    const Coupling& coupling_;
    std::vector<SwitchedRow> rows_;
    std::vector<int> rowsOfColumn_;  // how many of those rows share a column's reduced cost
    std::vector<double> reducedCosts_, terms_;
    std::vector<KnapsackItem> raising_, lowering_;
};

}  // namespace blockip::tenders
