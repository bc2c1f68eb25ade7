// A strict stand-in for Excel. It states Excel's interface on its own, and shares no code with the add-in.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <set>
#include <string>
#include <vector>

#define NOMINMAX 1
#define WIN32_LEAN_AND_MEAN
#include <windows.h>

enum Type : uint32_t { Num = 1, Str = 2, Bool = 4, Err = 0x10, Multi = 0x40, Missing = 0x80, Nil = 0x100, Int = 0x800 };
constexpr uint32_t dll_free = 0x4000;

struct Xloper {
    struct Array {
        Xloper *cells;
        int32_t rows, columns;
    };
    union {
        double num;
        wchar_t *str;
        int32_t integer;
        Array array;
        char size[24];
    };
    uint32_t type;
};
static_assert(sizeof(Xloper) == 32 && offsetof(Xloper, type) == 24);

// main.cpp

// Counts a check, and reports it if it fails.
bool check(bool holds, const std::string &subject, const std::string &fault);

// value.cpp

struct Value {
    Type type = Missing;
    // Also a Bool, an Int or an error's code.
    double number = 0;
    // One unit in the last written decimal place.
    double rounding = 0;
    std::wstring text{};
    int rows = 1, columns = 1;
    std::vector<Value> cells{};

    const Value &at(int row, int column) const {
        return type == Multi ? cells.at(size_t(rows == 1 ? 0 : row) * columns + (columns == 1 ? 0 : column)) : *this;
    }
};

struct Formula {
    std::string function;
    std::vector<Value> arguments;
};

// Excel's literals, and BLANK for an empty cell, INT(n) for an integer and RANGE(rows, columns, cell).
Value parse_value(const std::string &text);
Formula parse_formula(const std::string &text);
std::string show(const Value &value);
std::string show(const Formula &formula);
bool agrees(const Value &found, const Value &expected, double tolerance);
std::string narrow(const std::wstring &text);

// registry.cpp

struct Registration {
    FARPROC entry;
    std::string types;
    // In brackets if optional.
    std::vector<std::string> arguments;
    double id;
    int uses;
};

struct AddIn {
    HMODULE module;
    std::map<std::string, Registration> functions;
    // The hidden names that registering defines, and the texts that xlGetName lent.
    std::map<std::string, double> names;
    std::vector<wchar_t *> lent;
    // What the Function Wizard lists. As in Excel, a name leaves only when a command takes it.
    std::set<std::string> listed;
    // The numbers of the commands that are registered.
    std::set<double> commands;
    // The thread that is in xlAutoOpen or xlAutoClose. Any other may only ask about Esc.
    DWORD commanding;
    // Registering this function fails.
    std::string refused;
};
extern AddIn add_in;

// imports.cpp

// Makes the add-in call this function in place of the one of Windows that has the name.
void replace_import(const char *name, ULONG_PTR replacement);

// desktop.cpp

// Gives the add-in a clock and windows of the host's making.
void watch_desktop();
// The answer to xlAbort.
bool is_escape_pressed();
void check_escape();
void check_wizard();

// heap.cpp

// Routes the add-in's HeapAlloc and HeapFree through checks.
void watch_heap();
struct HeapUse {
    long live, made;
    // The allocation that fails, counted like `made`; 0 for none.
    long failing;
};
extern thread_local HeapUse heap_use;

// call.cpp

// Calls by the registered type text, on a small stack, with read-only arguments and in one of several floating-point
// states, and frees the result.
Value evaluate(const Formula &formula);
Value call(const Formula &formula, FARPROC entry, size_t count);
int command(const char *name);
bool was_called(const std::string &function);
size_t peak_stack();

// cases.cpp

struct Case {
    Formula formula;
    Value expected;
    double tolerance = 0;
};
std::vector<Case> written_cases(const std::string &path);
std::vector<Case> documented_cases(const std::string &path);
std::vector<Case> reference_cases(const std::string &folder);

// properties.cpp

void check_every_argument();
void check_every_list();
void check_dates();
void check_inaccurate();
void check_ranges_against_cells(unsigned seed);
void check_junk(unsigned seed);
void check_reasons(const Formula &formula, const Value &found);
void check_out_of_memory(const Formula &formula, const Value &found);
