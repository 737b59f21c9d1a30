// The subproblem of Benders decomposition. This is all that the search knows of a structure: cuts, and values.
#pragma once

#include <span>

#include "block/costs.h"
#include "block/solutions.h"
#include "cuts/cut.h"

namespace blockip {

struct Evaluation {
    Value value{kInfinity, 0};  // of the best solution found
    Real bound = -kInfinity;
    bool settled = true;  // the value is the least, or the bound has passed the cutoff
};

class ValueFunction {
public:
    virtual ~ValueFunction() = default;

    // Cuts that are strong at y.
    virtual std::vector<Cut> cuts(const Point& y) = 0;
    // Values above the cutoff need not be found. Unless it is `thorough`, it may leave a hard point unsettled.
    virtual Evaluation value(const Point& y, Real cutoff, bool thorough) = 0;
    // Lower bounds at points near a feasible one, which are stronger than its cuts. Nothing if it knows none.
    virtual Vector boundsNear(const Point&, std::span<const Point>) { return {}; }
    // About what `boundsNear` would add to `work` for so many points.
    virtual Int workToBound(Int) const { return kNoBound; }
    // Holds on to the solution of the last call of `value`.
    virtual void keep() {}
    // Hands over the solution that was kept, if it is in this process.
    virtual void write(SolutionSink&) {}
    // The Lagrange multipliers at which it stands, if it has any. They warm-start the solve of a larger problem.
    virtual Vector multipliers() const { return {}; }
    // A count of the effort so far. It does not depend on the threads.
    virtual Int work() const = 0;
};

}  // namespace blockip
