// A vector whose `resize` leaves the new entries unset.
//
// The first write to a page of fresh memory takes longer than filling it. This lets all threads share that work.
#pragma once

#include <memory>
#include <type_traits>
#include <vector>

namespace blockip {

template <typename T>
struct RawAllocator : std::allocator<T> {
    RawAllocator() = default;
    template <typename Other>
    RawAllocator(const RawAllocator<Other>&) {}

    void construct(T*) { static_assert(std::is_trivially_copyable_v<T>); }
};

template <typename T>
using RawVector = std::vector<T, RawAllocator<T>>;

}  // namespace blockip
