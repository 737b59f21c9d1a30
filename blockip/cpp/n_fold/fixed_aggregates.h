// Branch and price at fixed aggregates: the least cost at which the blocks reach a given total. The Lagrangian dual
// bounds a node, and a relaxation over Graver moves mostly closes it.
#pragma once

#include "n_fold/assignment.h"
#include "n_fold/disaggregation.h"
#include "n_fold/lagrangian_dual.h"
#include "search/value_function.h"

namespace blockip {

class FixedAggregatesSearch {
public:
    FixedAggregatesSearch(PricingProblems& pricing, const Point& target, Precision precision, Real cutoff,
                          Control& control)
        : pricing_(pricing), target_(target), precision_(precision), cutoff_(cutoff), control_(control) {}

    // `dual` serves the root. Past `maxNodes` the result is not settled.
    Evaluation solve(LagrangianDual& dual, Int maxNodes);
    std::optional<Assignment>& solution() { return solution_; }

private:
    std::optional<TypeSplit> evaluateNode(LagrangianDual& dual, Real& bound);
    std::optional<TypeSplit> solveMoveRelaxation(const LagrangianDual& dual, Real& bound);
    void repair(std::vector<Column> columns, const LagrangianDual& dual, const Totals& rest, Real dearest);
    Point missing(const Totals& one, const Totals& other) const;
    std::optional<TypeSplit> splitMixture(const LagrangianDual& dual);
    std::optional<TypeSplit> splitAny();
    bool enterChild(const TypeSplit& split, bool far);
    void updateIncumbent(const std::vector<Column>& columns, const Totals& rest);
    Real tolerance(const DualEvaluation& priced) const;
    bool canPrune(Real bound) const { return bound > cutoff_ || bound == kInfinity; }

    PricingProblems& pricing_;
    const Point target_;
    const Precision precision_;
    Real cutoff_;
    Control& control_;
    Value best_{kInfinity, 0};
    std::optional<Assignment> solution_;
};

}  // namespace blockip
