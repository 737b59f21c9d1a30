// Presolve within a block's branch and bound: bound propagation, and the smaller block that is left once variables
// are fixed.
#pragma once

#include <optional>

#include "block/block.h"

namespace blockip {

class Propagator {
public:
    // Tightens variables that have few values. Returns false if it shows that the box holds no solution.
    bool tighten(const Block& block, const Point& z, Box& box);
    // Tightens the block's bounds by the rows that hold no first-stage variable, so that they are valid for every y.
    void tightenByOwnRows(Block& block);

private:
    std::vector<double> least_, most_;
    Box box_;
};

// A block without its fixed variables, and without the rows that hold no others.
struct ReducedBlock {
    static constexpr int kWorthwhile = 32;  // variables in the whole block

    Block block;               // its right-hand side is the new z
    std::vector<int> columns;  // of its variables in the whole block
    Point x;                   // a point of the whole block, with the fixed variables at their values
    Real cost;                 // of those

    // Nothing if too little is fixed to be worth it.
    static std::optional<ReducedBlock> of(const Block& original, const Point& z, const Box& box);
    // Fills in `x`, slacks included, from a solution of the remainder.
    void expand(const Block& original, const Point& z, const Point& solution);
};

}  // namespace blockip
