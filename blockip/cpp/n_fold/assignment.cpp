#include "n_fold/assignment.h"

#include <set>

#include "n_fold/nested.h"

namespace blockip {

Assignment::Assignment(const PricingProblems& pricing, const std::vector<Column>& columns)
    : points_(pricing.copyPoints()) {
    Int rows = 0;
    for (const Family& family : pricing.families()) rows += family.size;
    std::set<Int> listed;
    for (const Column& column : columns) {
        listed.insert(column.type);
        shared_[pricing.originOf(column.type)][column.x] += column.copies;
    }
    for (Int type = rows; type < pricing.types(); ++type) {
        if (listed.contains(type) || pricing.count(type) == 0) continue;
        shared_[pricing.originOf(type)][pricing.columnOf(type).x] += pricing.count(type);
    }
}

void Assignment::write(const PricingProblems& pricing, std::vector<FamilySolution>& into) const {
    into.resize(points_.size());
    auto next = shared_.begin();
    for (int f = 0; f < std::ssize(points_); ++f) {
        const Family& family = pricing.families()[f];
        FamilySolution& solutions = into[f];
        if (solutions.counts.empty()) {
            solutions.counts.reserve(family.size + shared_.size());
            solutions.values.reserve((family.size + shared_.size()) * family.pattern.variables());
        }
        for (Int row = 0; row < family.size; ++row) {
            Int left = family.count(row);
            const auto append = [&](const Int* x, Int copies) {
                solutions.counts.push_back(copies);
                solutions.values.insert(solutions.values.end(), x, x + family.pattern.variables());
                if (const Nested* nested = pricing.nestedOf(f, row)) nested->appendSolution(x, solutions.parts);
                left -= copies;
            };
            if (next != shared_.end() && next->first == std::pair(f, row)) {
                for (const auto& [x, copies] : (next++)->second) append(x.data(), copies);
            }
            if (left > 0) append(points_[f].data() + row * family.pattern.variables(), left);
        }
    }
}

}  // namespace blockip
