// The corner points of a cone, ranked by reduced cost within each residue. They solve the blocks near the cone's edge,
// where the cheapest point breaks a bound: the first one that breaks none is optimal.
#pragma once

#include "block/corner_points.h"
#include "two_stage/cone.h"

namespace blockip {

class Ranking {
public:
    // Writes the optimum at z into x, and returns a lower bound on its cost. Nothing if it is not among the points
    // that are worth listing. Every call is with the same cone.
    std::optional<Real> solve(const Block& block, const Cone& cone, const Point& z, Point& x);

private:
    struct Ranked {
        double cost;
        int line;  // in the arrays of steps and shifts
    };

    bool lengthen(const Block& block, const Cone& cone);

    std::optional<CornerPoints> points_;
    std::vector<std::vector<Ranked>> byResidue_;
    std::vector<int> steps_;
    Point shifts_, rest_, scaled_;
    double limit_ = 0;  // on the reduced cost, for the next list
    int misses_ = 0, retryAt_ = 0;
};

}  // namespace blockip
