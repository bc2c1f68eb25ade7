// Loads the add-in, recalculates on several threads, and removes it. Usage: host XLL, from the project's root.
#include "host.hpp"

#include <amprice.h>
#include <atomic>
#include <stdexcept>

namespace {

constexpr unsigned thread_count = 4;
constexpr size_t most_reports = 400;
std::atomic<long> checks, failures;

using Task = std::function<void(unsigned)>;

void on_threads(unsigned count, const Task &task) {
    std::vector<std::pair<const Task *, unsigned>> jobs(count);
    std::vector<HANDLE> threads;
    auto run = [](void *given) WINAPI -> DWORD {
        auto [task, index] = *static_cast<std::pair<const Task *, unsigned> *>(given);
        try {
            (*task)(index);
        } catch (const std::exception &error) {
            check(false, "the host", error.what());
        }
        return 0;
    };
    for (unsigned i = 0; i < count; i++) {
        jobs[i] = {&task, i};
        threads.push_back(CreateThread(nullptr, 1 << 20, run, &jobs[i], 0, nullptr));
    }
    check(WaitForMultipleObjects(count, threads.data(), TRUE, INFINITE) == WAIT_OBJECT_0, "a thread", "did not run");
    for (HANDLE thread : threads) CloseHandle(thread);
}

Value run_case(const Case &known) {
    Value found = evaluate(known.formula);
    check(agrees(found, known.expected, known.tolerance), show(known.formula),
          "gives " + show(found) + ", not " + show(known.expected));
    return found;
}

void recalculate() {
    std::vector<Case> written = written_cases("excel/tests/formulas.txt"), shared = documented_cases("docs/excel.md");
    check(!written.empty() && !shared.empty(), "the formulas", "were not found");
    written.push_back({{"AM.VERSION", {}}, parse_value("\"" AM_VERSION "\"")});
    for (const Case &known : reference_cases("tests/data")) shared.push_back(known);
    std::atomic<size_t> next = 0;
    std::vector<Value> results[thread_count];

    on_threads(thread_count, [&](unsigned thread) {
        for (const Case &known : written) results[thread].push_back(run_case(known));
        for (size_t i = thread; i < written.size(); i += thread_count) {
            check_reasons(written[i].formula, results[thread][i]);
            check_out_of_memory(written[i].formula, results[thread][i]);
        }
        check_ranges_against_cells(thread);
        check_junk(thread);
        for (size_t i; (i = next++) < shared.size();) run_case(shared[i]);
    });
    for (const std::vector<Value> &own : results)
        for (size_t i = 0; i < written.size(); i++)
            check(agrees(own.at(i), results[0].at(i), 0), show(written[i].formula), "depends on the thread");
    check_every_argument();
    check_every_list();
    check_dates();
    check_inaccurate();
    check_escape();
    check_wizard();
    for (const auto &[name, registration] : add_in.functions) check(was_called(name), name, "was never called");
    printf("%zu functions, %zu known results, at most %zu bytes of stack\n", add_in.functions.size(),
           written.size() + shared.size(), peak_stack());
}

void check_title() {
    FARPROC entry = GetProcAddress(add_in.module, "xlAddInManagerInfo12");
    for (const char *formula : {"title(1)", "title(INT(1))"})
        check(call(parse_formula(formula), entry, 1).text.find(L"amprice") == 0, formula, "is not the add-in's");
    check(show(call(parse_formula("title(2)"), entry, 1)) == "#VALUE!", "an unknown action", "is answered");
}

void remove_add_in() {
    check(command("xlAutoRemove") == 1 && command("xlAutoClose") == 1, "removal", "failed");
    check(add_in.functions.empty() && add_in.names.empty(), "removal", "left functions or names");
    check(add_in.listed.empty() && add_in.commands.empty(), "removal", "left commands, or names in the wizard");
}

void run_session(const char *path) {
    add_in.module = LoadLibraryA(path);
    if (!add_in.module) throw std::runtime_error(std::string("cannot load ") + path);
    watch_heap();
    watch_desktop();
    check_title();
    check(command("xlAutoOpen") == 1 && !add_in.functions.empty(), "xlAutoOpen", "failed");
    size_t count = add_in.functions.size();
    check(add_in.listed.size() == count, "the wizard", "lacks functions");
    check(command("xlAutoClose") == 1 && add_in.functions.size() == count, "a cancelled quit", "lost functions");
    check(command("xlAutoOpen") == 1, "a second xlAutoOpen", "failed");
    recalculate();
    remove_add_in();

    add_in.refused = "AM.CALL";
    check(command("xlAutoOpen") == 1 && add_in.functions.size() == count - 1, "a refused function", "stopped the rest");
    remove_add_in();
    check(FreeLibrary(add_in.module), "FreeLibrary", "failed");
}

} // namespace

bool check(bool holds, const std::string &subject, const std::string &fault) {
    checks++;
    if (holds) return true;
    failures++;
    // Every thread meets the same faults, and each is reported once.
    static SRWLOCK lock = SRWLOCK_INIT;
    static std::set<std::string> reported;
    AcquireSRWLockExclusive(&lock);
    std::string report = subject + " " + fault + "\n";
    if (reported.size() < most_reports && reported.insert(report).second) fputs(report.c_str(), stderr);
    ReleaseSRWLockExclusive(&lock);
    return false;
}

int main(int count, char **words) {
    if (count != 2) return fputs("usage: host XLL\n", stderr), 2;
    on_threads(1, [&](unsigned) { run_session(words[1]); });
    printf("%ld checks, %ld failed\n", checks.load(), failures.load());
    return failures != 0;
}
