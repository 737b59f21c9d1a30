// An optimal basis of a block with linear costs, and its corner solution for every right-hand side in its cone.
#pragma once

#include <array>

#include "block/corner.h"
#include "block/exact_basis.h"

namespace blockip {

// In the relaxation, the scaled basic variables are  adjugate (z - fixed).
struct Cone : ExactBasis {
    Point position, fixed;                     // of the nonbasic variables, and what they take from z
    Point lower, upper;                        // the basic variables' scaled bounds
    Point deepLower, deepUpper;                // within these, the corner solution is feasible for every residue
    std::vector<double> reach;                 // per unit of a scaled variable, how far each entry of z may move
    std::vector<std::array<double, 2>> rates;  // each nonbasic variable's reduced cost, down and up

    std::vector<double> tableEntries;  // by residue: a lower bound on what integrality adds to the cost
    Vector cornerCosts;                // what the corner solution does add
    Matrix<Int> steps, shifts;         // the corner solution's moves of the nonbasic and of the scaled basic variables
    Vector multipliers, errors;
    Value fixedCost;

    // From the last relaxation, unless its numbers are too large or it has no full table.
    static std::optional<Cone> of(const Block& block, CornerRelaxation& corner);

    // Whether the relaxation's solution, plus a shift, is within the bounds.
    bool holds(const Int* scaled, const Int* shift) const {
        bool inside = true;
        for (int i = 0; i < rows; ++i) inside &= scaled[i] + shift[i] >= lower[i] && scaled[i] + shift[i] <= upper[i];
        return inside;
    }
};

}  // namespace blockip
