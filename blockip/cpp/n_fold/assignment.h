// A solution of an n-fold problem.
#pragma once

#include <map>

#include "block/solutions.h"
#include "n_fold/pricing_problems.h"

namespace blockip {

class Assignment {
public:
    // Every type at its point, except those that `columns` share out.
    Assignment(const PricingProblems& pricing, const std::vector<Column>& columns);

    // Appends to the solutions of each family.
    void write(const PricingProblems& pricing, std::vector<FamilySolution>& into) const;

private:
    std::vector<RawVector<Int>> points_;                          // of each family, row by row
    std::map<std::pair<int, Int>, std::map<Point, Int>> shared_;  // the rows whose copies are elsewhere
};

}  // namespace blockip
