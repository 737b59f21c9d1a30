// Benders' subproblem for an n-fold problem: the least cost at which the blocks reach a total of the aggregates. Cuts
// come from its Lagrangian dual, and values from branch and price.
//
// Its argument is the first stage, if there is one, and then the aggregates. If the blocks' rows see the first stage,
// the problem is a 4-block one.
#pragma once

#include <deque>

#include "cuts/cut_sum.h"
#include "n_fold/fixed_aggregates.h"

namespace blockip {

class NFold : public ValueFunction {
public:
    // `multipliers` is a guess, or empty.
    NFold(std::span<const Family> families, int aggregates, Precision precision, Vector multipliers,
          MoveLibrary& library, Control& control, PricingProblems::RemotePricing remote = nullptr);

    std::vector<Cut> cuts(const Point& y) override;
    Evaluation value(const Point& y, Real cutoff, bool thorough) override;
    void keep() override { kept_ = std::exchange(found_, std::nullopt); }
    void write(SolutionSink& sink) override;
    Vector multipliers() const override { return dual_.centre(); }
    Int work() const override { return pricing_.work(); }

    // The solution that was kept, which it hands over.
    Assignment release() { return *std::exchange(kept_, std::nullopt); }
    void append(const Assignment& solution, std::vector<FamilySolution>& into) const { solution.write(pricing_, into); }
    // On a worker of a cluster: prices the blocks for a value function elsewhere, at its first stage.
    PricingProblems::Changes report(const Point& firstStage, const Prices& prices);

private:
    Point moveTo(const Point& y);
    Cut lagrangianCut(const Point& y, const DualEvaluation& priced);

    const Precision precision_;
    Control& control_;
    const bool coupled_;
    GroupLibrary groups_;
    PricingProblems pricing_;
    LagrangianDual dual_;
    std::optional<Point> firstStage_;
    std::deque<Cut> recentCuts_;  // at this first stage
    std::optional<Assignment> found_, kept_;
};

}  // namespace blockip
