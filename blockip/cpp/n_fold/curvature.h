// The curvature of the Lagrangian dual, for Newton's method.
//
// The dual is piecewise linear, but with many unlike blocks its pieces are so small that it is nearly quadratic. A
// block makes a move once the reward exceeds its cost. So the density of the moves that are about to be made, each
// weighed by the outer product of its effect, is the rate at which the total changes with the multipliers.
#pragma once

#include "n_fold/pricing_problems.h"

namespace blockip {

// It only proposes steps, so no bound depends on it.
class Curvature {
public:
    // Where the blocks stand. Nothing if they are too few, or if their nearest moves do not span all the aggregates.
    static std::optional<Curvature> estimate(PricingProblems& pricing);

    // The change in the multipliers that should move the total by `change`. Nothing if that is too far to foresee.
    std::optional<Vector> stepFor(Vector change) const;
    // How far the multipliers would have to move to reach the blocks that it has not looked at.
    Real radius() const { return radius_; }

private:
    Curvature(Matrix<Real> factors, Real radius, Real range)
        : factors_(std::move(factors)), radius_(radius), range_(range) {}

    Matrix<Real> factors_;  // of Gaussian elimination: L below the diagonal, and U on and above it
    Real radius_, range_;
};

}  // namespace blockip
