// A loop over the entries that meet a condition, for conditions that the processor cannot predict.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>

namespace blockip {

// Calls task(k) for each k below `size` with holds(k), in order. The task must not change what `holds` says.
template <typename Condition, typename Task>
void forEachWhere(int size, const Condition& holds, const Task& task) {
    for (int first = 0; first < size; first += 64) {
        std::uint64_t bits = 0;
        for (int k = 0, count = std::min(64, size - first); k < count; ++k)
            bits |= std::uint64_t{holds(first + k)} << k;
        for (; bits != 0; bits &= bits - 1) task(first + std::countr_zero(bits));
    }
}

}  // namespace blockip
