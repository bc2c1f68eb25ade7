// The add-in's heap: counted, fenced, filled with junk when new and when freed, and able to run out.
#include "host.hpp"

#include <algorithm>
#include <cstring>

thread_local HeapUse heap_use;

namespace {

constexpr size_t fence_size = 64;
constexpr unsigned char fence = 0xfd, junk = 0xcd;

struct Header {
    size_t size;
    // Excel frees a result on the thread that made it.
    size_t thread;
};

void *WINAPI allocate(HANDLE heap, DWORD flags, SIZE_T size) {
    if (++heap_use.made == heap_use.failing) return nullptr;
    auto *header = static_cast<Header *>(HeapAlloc(heap, flags, sizeof(Header) + size + fence_size));
    if (!header) return nullptr;
    *header = {size, GetCurrentThreadId()};
    auto *bytes = reinterpret_cast<unsigned char *>(header + 1);
    memset(bytes, junk, size);
    memset(bytes + size, fence, fence_size);
    heap_use.live++;
    return bytes;
}

BOOL WINAPI release(HANDLE heap, DWORD flags, void *block) {
    Header *header = static_cast<Header *>(block) - 1;
    if (header->thread != GetCurrentThreadId()) return check(false, "HeapFree", "got no live block of this thread");
    auto *end = static_cast<unsigned char *>(block) + header->size;
    if (std::count(end, end + fence_size, fence) != fence_size) check(false, "a block", "was overrun");
    memset(header, junk, sizeof(Header) + header->size);
    heap_use.live--;
    return HeapFree(heap, flags, header);
}

} // namespace

void watch_heap() {
    replace_import("HeapAlloc", reinterpret_cast<ULONG_PTR>(allocate));
    replace_import("HeapFree", reinterpret_cast<ULONG_PTR>(release));
}
