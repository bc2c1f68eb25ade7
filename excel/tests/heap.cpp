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

template <class T>
T *inside(HMODULE module, ULONG_PTR offset) {
    return reinterpret_cast<T *>(reinterpret_cast<char *>(module) + offset);
}

bool replace_import(HMODULE module, const char *name, ULONG_PTR replacement) {
    auto *headers = inside<IMAGE_NT_HEADERS>(module, inside<IMAGE_DOS_HEADER>(module, 0)->e_lfanew);
    DWORD imports = headers->OptionalHeader.DataDirectory[IMAGE_DIRECTORY_ENTRY_IMPORT].VirtualAddress;
    for (auto *library = inside<IMAGE_IMPORT_DESCRIPTOR>(module, imports); library->Name; library++) {
        auto *slot = inside<ULONG_PTR>(module, library->FirstThunk);
        for (auto *entry = inside<ULONG_PTR>(module, library->OriginalFirstThunk); *entry; entry++, slot++) {
            if (strcmp(inside<char>(module, *entry + offsetof(IMAGE_IMPORT_BY_NAME, Name)), name) != 0) continue;
            DWORD protection;
            VirtualProtect(slot, sizeof *slot, PAGE_READWRITE, &protection);
            *slot = replacement;
            return VirtualProtect(slot, sizeof *slot, protection, &protection);
        }
    }
    return false;
}

} // namespace

void watch_heap(HMODULE module) {
    check(replace_import(module, "HeapAlloc", reinterpret_cast<ULONG_PTR>(allocate)), "HeapAlloc", "is not imported");
    check(replace_import(module, "HeapFree", reinterpret_cast<ULONG_PTR>(release)), "HeapFree", "is not imported");
}
