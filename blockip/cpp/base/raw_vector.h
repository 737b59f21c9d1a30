// A vector for large arrays, whose `resize` leaves the new entries unset.
//
// The first write to a page of fresh memory takes longer than filling it. This lets all threads share that work, and
// asks for huge pages, of which far fewer are needed.
#pragma once

#include <memory>
#include <type_traits>
#include <vector>

namespace blockip {

// Only a hint, which small arrays and systems other than Linux do without.
void preferHugePages(void* memory, std::size_t bytes);

template <typename T>
struct RawAllocator : std::allocator<T> {
    RawAllocator() = default;
    template <typename Other>
    RawAllocator(const RawAllocator<Other>&) {}

    T* allocate(std::size_t count) {
        T* memory = std::allocator<T>::allocate(count);
        preferHugePages(memory, count * sizeof(T));
        return memory;
    }
    void construct(T*) { static_assert(std::is_trivially_copyable_v<T>); }
};

template <typename T>
using RawVector = std::vector<T, RawAllocator<T>>;

}  // namespace blockip
