#include "base/raw_vector.h"

#include <cstdint>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace blockip {

void preferHugePages([[maybe_unused]] void* memory, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
    constexpr std::size_t kHugePage = 1 << 21;
    if (bytes < 2 * kHugePage) return;
    const std::size_t unaligned = -reinterpret_cast<std::uintptr_t>(memory) % kHugePage;
    madvise(static_cast<char*>(memory) + unaligned, (bytes - unaligned) / kHugePage * kHugePage, MADV_HUGEPAGE);
#endif
}

}  // namespace blockip
