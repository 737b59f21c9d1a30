// A solution of an n-fold problem.
#pragma once

#include <map>

#include "n_fold/population.h"

namespace blockip {

// A family's solutions, block by block: the next `counts[k]` copies take line k. Line k of a nested family owns the
// k-th run of lines in each of its parts.
struct Lines {
    Point counts;
    Point values;  // line by line, without the slacks
    std::vector<Lines> parts;
};

class Assignment {
public:
    // Every type at its point, except those that `lots` share out.
    Assignment(const Population& population, const std::vector<Lot>& lots);

    // Appends to the lines of each family.
    void write(const Population& population, std::vector<Lines>& into) const;

private:
    std::vector<Point> points_;                                   // of each family, row by row
    std::map<std::pair<int, Int>, std::map<Point, Int>> shared_;  // the rows whose copies are elsewhere
};

}  // namespace blockip
