// Maximises the Lagrangian dual for a total of the aggregates, by Kelley's cutting planes in a trust region (the
// boxstep method). Each evaluation of the dual gives a plane. This is column generation, seen from the dual.
// With many blocks, Newton's method goes first.
#pragma once

#include "n_fold/curvature.h"
#include "search/active_set.h"

namespace blockip {

class LagrangianDual {
public:
    enum class End {
        kMaximised,        // the blocks stand at the best evaluation
        kInfeasibleTotal,  // the best evaluation has no costs, and shows that no mixture of points has this total
        kInfeasibleBlock,  // some block has no solution
    };
    struct Share {
        int evaluation;  // its position
        Real weight;
    };

    LagrangianDual(PricingProblems& pricing, Precision precision, Vector start, Real radius)
        : pricing_(&pricing), precision_(precision), centre_(std::move(start)), radius_(radius) {}

    // Stops above the cutoff, or once what is left to gain is below `stopShare` times what it has gained.
    End maximise(const Point& target, Real cutoff, Real stopShare);
    // Its evaluations no longer hold, because the blocks have changed.
    void forget() { evaluations_.clear(); }
    // One that starts where this one stands, without its evaluations.
    LagrangianDual warmCopy() const { return {*pricing_, precision_, centre_, radius_}; }

    const DualEvaluation& best() const { return evaluations_[best_]; }
    const std::vector<DualEvaluation>& evaluations() const { return evaluations_; }
    // After kMaximised: evaluations that come closest to the total when mixed.
    const std::vector<Share>& mixture() const { return mixture_; }
    const Vector& centre() const { return centre_; }

private:
    struct Step {
        Vector change;
        Real gain;   // that the evaluations promise
        bool atBox;  // whether the trust region holds it back
    };

    Step solveMaster(const Point& target, const Vector& centre, Real radius, Real level, bool costed, bool fresh);
    bool takeNewtonSteps(const Point& target, Real cutoff, Real stopShare);
    bool price(const Vector& multipliers, bool costed);
    bool proveInfeasible(const Point& target);
    Real tolerance(const Point& target) const;
    void dropIdle(const Point& target);

    PricingProblems* pricing_;
    Precision precision_;
    Vector centre_;
    Real radius_;
    std::vector<DualEvaluation> evaluations_;
    std::size_t best_ = 0;
    std::optional<Curvature> curvature_;
    Int newtonPause_ = 0;      // how many calls are still to go without Newton's method, after it has failed
    Int nextNewtonPause_ = 0;  // grows with each failure in a row
    ActiveSet set_;
    std::vector<Share> mixture_;
};

}  // namespace blockip
