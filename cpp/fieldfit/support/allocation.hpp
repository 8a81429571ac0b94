// Memory that starts on a cache line. Eigen handles the entries before the first aligned address
// with scalar code, which rounds differently, so results would otherwise depend on the address.
#pragma once

#include <cstddef>

namespace fieldfit {

void* allocate_aligned(std::size_t bytes);
void free_aligned(void* memory);

// The allocator that gives a standard container such memory.
template <typename T>
struct CacheAligned {
  using value_type = T;

  CacheAligned() = default;
  template <typename U>
  explicit CacheAligned(const CacheAligned<U>& /*other*/) {}

  T* allocate(std::size_t count) { return static_cast<T*>(allocate_aligned(count * sizeof(T))); }
  void deallocate(T* memory, std::size_t /*count*/) { free_aligned(memory); }
  bool operator==(const CacheAligned& /*other*/) const { return true; }
  bool operator!=(const CacheAligned& /*other*/) const { return false; }
};

}  // namespace fieldfit
