// One call of the add-in, as Excel makes it.
#include "host.hpp"

#include <atomic>
#include <cmath>
#include <cstring>
#include <malloc.h>
#include <stdexcept>
#include <utility>

namespace {

// The library's 32 KiB and the add-in's own frames.
constexpr size_t stack_limit = 40 << 10;
// Past the limit a call is reported; past this it crashes.
constexpr size_t stack_size = 96 << 10;
constexpr size_t page = 4096;
constexpr uint64_t paint = 0x5a5aa5a55a5aa5a5;

std::atomic<size_t> deepest;
SRWLOCK called_lock = SRWLOCK_INIT;
std::set<std::string> called;

// Wine gives a thread at least 1 MiB, so a page with no access cuts the stack short; paint shows how much was used.
// The stack starts at each multiple of 16 in turn, as vector code must align its own frames.
__attribute__((noinline)) void on_small_stack(const std::string &subject, const std::function<void()> &body) {
    static thread_local size_t turn;
    auto top = reinterpret_cast<uintptr_t>(alloca(16 * (1 + turn++ % 4)));
    uintptr_t floor = (top - stack_size) / page * page;
    auto *word = reinterpret_cast<volatile uint64_t *>(floor), *end = reinterpret_cast<volatile uint64_t *>(top - 512);
    void *barrier = reinterpret_cast<void *>(floor - page);
    DWORD protection;
    if (!VirtualProtect(barrier, page, PAGE_NOACCESS, &protection)) throw std::runtime_error("cannot limit the stack");
    for (auto *painted = word; painted < end; painted++) *painted = paint;
    body();
    while (word < end && *word == paint) word++;
    VirtualProtect(barrier, page, protection, &protection);
    size_t used = top - reinterpret_cast<uintptr_t>(word);
    check(used <= stack_limit, subject, "used " + std::to_string(used) + " bytes of stack");
    for (size_t most = deepest; used > most && !deepest.compare_exchange_weak(most, used);) {
    }
}

// The control bits of MXCSR, and the x87 control word.
struct FloatState {
    uint32_t sse;
    uint16_t x87;

    // Sets this state and returns the one before it. The flags of past exceptions are cleared, lest they trap.
    FloatState exchange() const {
        FloatState before;
        asm volatile("fnclex; stmxcsr %0; fnstcw %1" : "=m"(before.sse), "=m"(before.x87)::"memory");
        asm volatile("ldmxcsr %0; fldcw %1" ::"m"(sse), "m"(x87) : "memory");
        return {before.sse & ~0x3fu, before.x87};
    }
};

// Calls take turns in these states, as another add-in may leave them: the default; traps on invalid operations,
// division by zero and overflow; every trap of SSE; rounding toward zero; subnormal numbers flushed.
void in_next_float_state(const std::string &subject, const std::function<void()> &body) {
    static const FloatState states[] = {{0x1f80, 0x27f}, {0x1900, 0x372}, {0, 0x27f}, {0x7f80, 0xe7f}, {0x9fc0, 0x27f}};
    static thread_local size_t turn = GetCurrentThreadId();
    const FloatState given = states[turn++ % std::size(states)], own = given.exchange();
    body();
    const FloatState left = own.exchange();
    check(left.sse == given.sse && left.x87 == given.x87, subject, "changed the floating-point state");
}

// Arguments in pages of their own, which become read-only. Unused bytes are junk, and text has no terminator.
class Arguments {
public:
    explicit Arguments(const std::vector<Value> &values) {
        size_t size = page;
        for (const Value &value : values) size += size_of(value);
        start = static_cast<char *>(VirtualAlloc(nullptr, size, MEM_COMMIT | MEM_RESERVE, PAGE_READWRITE));
        next = static_cast<char *>(memset(start, '7', size));
        store(values);
        DWORD protection;
        VirtualProtect(start, size, PAGE_READONLY, &protection);
    }
    Arguments(const Arguments &) = delete;
    ~Arguments() { VirtualFree(start, 0, MEM_RELEASE); }

    Xloper *first() const { return reinterpret_cast<Xloper *>(start); }

private:
    char *start, *next;

    static size_t text_size(const Value &value) { return value.type == Str ? (value.text.size() / 4 + 1) * 8 : 0; }

    static size_t size_of(const Value &value) {
        size_t size = sizeof(Xloper) + text_size(value);
        for (const Value &cell : value.cells) size += size_of(cell);
        return size;
    }

    template <class T>
    T *take(size_t bytes) {
        return reinterpret_cast<T *>((next += bytes) - bytes);
    }

    Xloper *store(const std::vector<Value> &values) {
        Xloper *opers = take<Xloper>(values.size() * sizeof(Xloper)), *oper = opers;
        for (const Value &value : values) {
            oper->type = value.type;
            if (value.type == Num) oper->num = value.number;
            if (value.type == Bool || value.type == Int || value.type == Err) oper->integer = int32_t(value.number);
            if (value.type == Multi) oper->array = {store(value.cells), value.rows, value.columns};
            if (value.type == Str) {
                oper->str = take<wchar_t>(text_size(value));
                oper->str[0] = wchar_t(value.text.copy(oper->str + 1, value.text.size()));
            }
            oper++;
        }
        return opers;
    }
};

Value read_cell(const Xloper &oper, uint32_t type, const std::string &subject) {
    if (type == Err) return {Err, double(oper.integer)};
    if (type == Str && oper.str[0] <= 32767) return {Str, 0, 0, {oper.str + 1, oper.str[0]}};
    bool is_plain = type == Num && (std::isnormal(oper.num) || (oper.num == 0 && !std::signbit(oper.num)));
    if (!is_plain) check(false, subject, "returned what a cell cannot hold");
    return {Num, oper.num};
}

Value read_result(const Xloper &oper, const std::string &subject) {
    uint32_t type = oper.type & ~dll_free;
    if (type != Multi) return read_cell(oper, type, subject);
    auto [cells, rows, columns] = oper.array;
    Value array{Multi, 0, 0, {}, rows, columns};
    if (!check(rows > 0 && rows <= 1 << 20 && columns > 0 && columns <= 1 << 14, subject, "does not fit a sheet"))
        return {};
    for (size_t i = 0; i < size_t(rows) * columns; i++)
        array.cells.push_back(read_cell(cells[i], cells[i].type, subject));
    return array;
}

template <class Function>
Function *as(FARPROC entry) {
    if (!entry) throw std::runtime_error("an export is missing");
    return reinterpret_cast<Function *>(reinterpret_cast<void (*)()>(entry));
}

template <size_t... I>
Xloper *invoke(FARPROC entry, [[maybe_unused]] Xloper *first, std::index_sequence<I...>) {
    return as<Xloper * WINAPI(decltype(first + I)...)>(entry)(first + I...);
}

template <size_t N = 0>
Xloper *invoke(FARPROC entry, Xloper *first, size_t count) {
    if (count == N) return invoke(entry, first, std::make_index_sequence<N>());
    if constexpr (N < 17) return invoke<N + 1>(entry, first, count);
    throw std::runtime_error("too many arguments");
}

} // namespace

Value call(const Formula &formula, FARPROC entry, size_t count) {
    std::string subject = show(formula);
    if (formula.arguments.size() > count) throw std::runtime_error(subject + " has too many arguments");
    std::vector<Value> values = formula.arguments;
    values.resize(count);
    Arguments arguments(values);
    Xloper *result;
    heap_use.made = 0;
    on_small_stack(subject,
                   [&] { in_next_float_state(subject, [&] { result = invoke(entry, arguments.first(), count); }); });
    Value value = read_result(*result, subject);
    if (result->type & dll_free) {
        check(heap_use.live > 0, subject, "returned memory that is not from the heap");
        as<void WINAPI(Xloper *)>(GetProcAddress(add_in.module, "xlAutoFree12"))(result);
    } else {
        MEMORY_BASIC_INFORMATION memory;
        VirtualQuery(result, &memory, sizeof memory);
        check(memory.Protect == PAGE_READONLY, subject, "returned shared memory that can change");
    }
    check(std::exchange(heap_use.live, 0) == 0, subject, "leaked memory");
    return value;
}

Value evaluate(const Formula &formula) {
    auto registered = add_in.functions.find(formula.function);
    if (registered == add_in.functions.end()) throw std::runtime_error(formula.function + " is not registered");
    AcquireSRWLockExclusive(&called_lock);
    called.insert(formula.function);
    ReleaseSRWLockExclusive(&called_lock);
    // The type text is the result, the arguments and $.
    return call(formula, registered->second.entry, registered->second.types.size() - 2);
}

int command(const char *name) {
    int result;
    auto *entry = as<int WINAPI()>(GetProcAddress(add_in.module, name));
    add_in.commanding = GetCurrentThreadId();
    on_small_stack(name, [&] { result = entry(); });
    add_in.commanding = 0;
    check(add_in.lent.empty() && heap_use.live == 0, name, "leaked memory");
    return result;
}

bool was_called(const std::string &function) { return called.count(function); }

size_t peak_stack() { return deepest; }
