// Blocks of one shape: a pattern, and an array for each number that differs between them.
#pragma once

#include <algorithm>

#include "block/block.h"

namespace blockip {

template <typename T>
struct VaryingEntry {
    int position;
    const T* values;  // one per block, owned by the caller
};

template <typename T>
using VaryingEntries = std::vector<VaryingEntry<T>>;

struct Family {
    Int size = 0;
    Block pattern;
    VaryingEntries<Int> matrix, coupling, aggregates, rhs, lower, upper, centre, termOrigin;
    VaryingEntries<double> linear, quadratic, termWeight, termScale, termShift;
    double sharedWeight = 1;
    const double* weights = nullptr;  // on the costs of the blocks of a two-stage problem
    const Int* counts = nullptr;
    std::vector<int> binaries;  // the first-stage variables that can only be 0 or 1, in order
    // A nested block's variables are the aggregates of smaller blocks, which bear its cost. Block k has the k-th of
    // `size` equal runs of each of these families.
    std::vector<Family> parts;

    double weight(Int index) const { return weights ? weights[index] : sharedWeight; }
    Int count(Int index) const { return counts ? counts[index] : 1; }

    bool onlyRhsVaries() const {
        return matrix.empty() && coupling.empty() && lower.empty() && upper.empty() && linear.empty() &&
               quadratic.empty() && pattern.costs.shapes.empty();
    }

    // The `length` blocks from `begin` on.
    Family slice(Int begin, Int length) const {
        Family result = *this;
        result.size = length;
        const auto advance = [&](auto&... fields) {
            (std::ranges::for_each(fields, [&](auto& entry) { entry.values += begin; }), ...);
        };
        advance(result.matrix, result.coupling, result.aggregates, result.rhs, result.lower, result.upper);
        advance(result.centre, result.linear, result.quadratic, result.termWeight, result.termScale, result.termShift);
        advance(result.termOrigin);
        if (weights) result.weights += begin;
        if (counts) result.counts += begin;
        for (Family& part : result.parts) part = part.slice(begin * (part.size / size), length * (part.size / size));
        return result;
    }

    // Overwrites what varies in a copy of the pattern.
    void load(Int index, Block& block) const {
        const bool matrixChanged = fill(matrix, index, block.matrix.values);
        if (fill(aggregates, index, block.aggregates.values) || matrixChanged) ++block.version;
        if (fill(coupling, index, block.coupling.values)) block.forgetTender();
        fill(rhs, index, block.rhs);
        fill(lower, index, block.bounds.lower);
        fill(upper, index, block.bounds.upper);
        fill(centre, index, block.costs.centre);
        fill(linear, index, block.costs.linear);
        fill(quadratic, index, block.costs.quadratic);
        fill(termWeight, index, block.costs.weight);
        fill(termScale, index, block.costs.scale);
        fill(termShift, index, block.costs.shift);
        fill(termOrigin, index, block.costs.origin);
    }

private:
    template <typename T>
    static bool fill(const VaryingEntries<T>& entries, Int index, std::vector<T>& into) {
        bool changed = false;
        for (const auto& entry : entries) {
            changed |= into[entry.position] != entry.values[index];
            into[entry.position] = entry.values[index];
        }
        return changed;
    }
};

}  // namespace blockip
