#include "fieldfit/support/allocation.hpp"

#include <cstdint>
#include <new>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace fieldfit {
namespace {

constexpr std::size_t kLine = 64;

}  // namespace

#ifdef __SANITIZE_ADDRESS__  // Padding would hide a small overrun from the sanitiser.

void* allocate_aligned(std::size_t bytes) { return ::operator new(bytes, std::align_val_t(kLine)); }

void free_aligned(void* memory) { ::operator delete(memory, std::align_val_t(kLine)); }

#else

namespace {

// From 1 to `unit`: the bytes to the next address that is a multiple of it.
std::size_t distance_to_next(const unsigned char* address, std::size_t unit) {
  return unit - reinterpret_cast<std::uintptr_t>(address) % unit;
}

// Faulting in a large block page by page takes longer than most work on it. The system may ignore
// this advice, which NumPy also gives for its arrays.
void ask_for_huge_pages([[maybe_unused]] unsigned char* block, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t kHugePage = std::size_t{1} << 21;
  if (bytes < 2 * kHugePage) return;
  const std::size_t skipped = distance_to_next(block, kHugePage);
  madvise(block + skipped, (bytes - skipped) / kHugePage * kHugePage, MADV_HUGEPAGE);
#endif
}

}  // namespace

// The aligned `operator new` bypasses the C library's cache of small blocks, and is several times
// slower. So a plain block is padded, and the byte before the memory says by how much.
void* allocate_aligned(std::size_t bytes) {
  auto* block = static_cast<unsigned char*>(::operator new(bytes + kLine));
  ask_for_huge_pages(block, bytes);
  const std::size_t padding = distance_to_next(block, kLine);
  block[padding - 1] = static_cast<unsigned char>(padding);
  return block + padding;
}

void free_aligned(void* memory) {
  auto* bytes = static_cast<unsigned char*>(memory);
  ::operator delete(bytes - bytes[-1]);
}

#endif

}  // namespace fieldfit
