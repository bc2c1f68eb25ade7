// Reroutes the add-in's calls into Windows, by rewriting its import table.
#include "host.hpp"

#include <cstring>

namespace {

template <class T>
T *inside(HMODULE module, ULONG_PTR offset) {
    return reinterpret_cast<T *>(reinterpret_cast<char *>(module) + offset);
}

bool replace(HMODULE module, const char *name, ULONG_PTR replacement) {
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

void replace_import(const char *name, ULONG_PTR replacement) {
    check(replace(add_in.module, name, replacement), name, "is not imported");
}
