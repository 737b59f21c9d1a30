// The least cost at which the blocks reach a total of the aggregates: branch and price, closed early by exchanges.
#pragma once

#include "n_fold/ascent.h"
#include "n_fold/assignment.h"
#include "n_fold/placement.h"
#include "search/value_function.h"

namespace blockip {

class ExactValue {
public:
    ExactValue(Population& population, const Point& target, Precision precision, Real cutoff, Control& control)
        : population_(population), target_(target), precision_(precision), cutoff_(cutoff), control_(control) {}

    // `ascent` serves the root. Past `maxNodes` the result is not settled.
    Evaluation solve(Ascent& ascent, long maxNodes);
    std::optional<Assignment>& solution() { return solution_; }

private:
    std::optional<TypeSplit> explore(Ascent& ascent, Real& bound);
    std::optional<TypeSplit> exchange(const Ascent& ascent, Real& bound);
    void repair(std::vector<Lot> lots, const Ascent& ascent, const std::vector<Wide>& rest, const Value& restCost);
    std::optional<TypeSplit> splitMixture(const Ascent& ascent);
    std::optional<TypeSplit> splitAny();
    bool descend(const TypeSplit& split, bool far);
    void offer(const std::vector<Lot>& lots, const std::vector<Wide>& rest, const Value& restCost);
    Real tolerance(const Pass& pass) const;
    bool beaten(Real bound) const { return bound > cutoff_ || bound == kInfinity; }

    Population& population_;
    const Point target_;
    const Precision precision_;
    Real cutoff_;
    Control& control_;
    Value best_{kInfinity, 0};
    std::optional<Assignment> solution_;
};

}  // namespace blockip
