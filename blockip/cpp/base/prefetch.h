// Asks the processor to start loading memory that will be read soon.
#pragma once

namespace blockip {

inline void prefetch([[maybe_unused]] const void* address) {
#if defined(__GNUC__)
    __builtin_prefetch(address);
#endif
}

}  // namespace blockip
