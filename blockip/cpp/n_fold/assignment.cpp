#include "n_fold/assignment.h"

#include <set>

#include "n_fold/nested.h"

namespace blockip {

Assignment::Assignment(const Population& population, const std::vector<Lot>& lots) {
    Int rows = 0;
    for (int family = 0; family < std::ssize(population.families()); ++family) {
        points_.push_back(population.pointsOf(family));
        rows += population.families()[family].size;
    }
    std::set<Int> listed;
    for (const Lot& lot : lots) {
        listed.insert(lot.type);
        shared_[population.originOf(lot.type)][lot.x] += lot.copies;
    }
    for (Int type = rows; type < population.types(); ++type) {
        const auto origin = population.originOf(type);
        const Int* x = population.point(type);
        if (listed.contains(type) || population.count(type) == 0) continue;
        shared_[origin][Point(x, x + population.families()[origin.first].pattern.columns())] += population.count(type);
    }
}

void Assignment::write(const Population& population, std::vector<Lines>& into) const {
    into.resize(points_.size());
    auto next = shared_.begin();
    for (int f = 0; f < std::ssize(points_); ++f) {
        const Family& family = population.families()[f];
        Lines& lines = into[f];
        if (lines.counts.empty()) {
            lines.counts.reserve(family.size + shared_.size());
            lines.values.reserve((family.size + shared_.size()) * family.pattern.variables());
        }
        for (Int row = 0; row < family.size; ++row) {
            Int left = family.count(row);
            const auto append = [&](const Int* x, Int copies) {
                lines.counts.push_back(copies);
                lines.values.insert(lines.values.end(), x, x + family.pattern.variables());
                if (const Nested* nested = population.nestedOf(f, row)) nested->write(x, lines.parts);
                left -= copies;
            };
            if (next != shared_.end() && next->first == std::pair(f, row)) {
                for (const auto& [x, copies] : (next++)->second) append(x.data(), copies);
            }
            if (left > 0) append(points_[f].data() + row * family.pattern.columns(), left);
        }
    }
}

}  // namespace blockip
