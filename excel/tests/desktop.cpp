// The user at the desk: a clock, the Esc key, and Excel's dialogs.
#include "host.hpp"

namespace {

// The clock moves this far at each reading, so no check depends on the machine's speed. It starts just before it wraps.
thread_local DWORD clock_step, ticks = ~DWORD(150);
// Esc is down from this request on; 0 for never.
thread_local int escape_requests, pressed_from;

struct Window {
    std::string class_name;
    bool is_visible = true;
    std::vector<Window> controls{};
};
thread_local std::vector<Window> windows;

Window &window_of(HWND handle) { return *reinterpret_cast<Window *>(handle); }

BOOL enumerate(std::vector<Window> &list, WNDENUMPROC visit, LPARAM argument) {
    for (Window &window : list)
        if (!visit(reinterpret_cast<HWND>(&window), argument)) return FALSE;
    return TRUE;
}

DWORD WINAPI tick_count() { return ticks += clock_step; }

BOOL WINAPI thread_windows(DWORD thread, WNDENUMPROC visit, LPARAM argument) {
    return thread == GetCurrentThreadId() && enumerate(windows, visit, argument);
}

BOOL WINAPI child_windows(HWND parent, WNDENUMPROC visit, LPARAM argument) {
    return enumerate(window_of(parent).controls, visit, argument);
}

int WINAPI class_name(HWND window, char *name, int room) {
    size_t length = window_of(window).class_name.copy(name, size_t(room - 1));
    name[length] = 0;
    return int(length);
}

BOOL WINAPI is_visible(HWND window) { return window_of(window).is_visible; }

// For each question, a formula with this many options.
std::vector<Formula> formulas_of(int options) {
    std::string range = "RANGE(" + std::to_string(options) + ", 1, 40)";
    return {parse_formula("AM.PUT(40, " + range + ", 0.5, 0.05, 0, 0.2)"),
            parse_formula("AM.CALL.GREEKS(40, " + range + ", 0.5, 0.05, 0, 0.2)"),
            parse_formula("AM.PUT.RISK(" + range + ", 40, 0.5, 0.05, 0, 0.2)"),
            parse_formula("AM.PUT.IMPLIEDVOL(40, " + range + ", 0.5, 0.05, 0, 2)"),
            parse_formula("AM.IMPLIEDYIELD(40, " + range + ", 0.5, 0.05, 2, 2.5)")};
}

Formula calibration() {
    return parse_formula(R"(AM.CALIBRATE({"put", 40, 0.5833, 1.99; "put", 45, 0.5833, 5.27}, 40, 0.0488, 0, 0.3))");
}

bool is_calculated(const Value &result, int options) {
    return result.rows == options && result.at(0, 0).type == Num && result.at(options - 1, 0).type == Num;
}

} // namespace

void watch_desktop() {
    replace_import("GetTickCount", reinterpret_cast<ULONG_PTR>(tick_count));
    replace_import("EnumThreadWindows", reinterpret_cast<ULONG_PTR>(thread_windows));
    replace_import("EnumChildWindows", reinterpret_cast<ULONG_PTR>(child_windows));
    replace_import("GetClassNameA", reinterpret_cast<ULONG_PTR>(class_name));
    replace_import("IsWindowVisible", reinterpret_cast<ULONG_PTR>(is_visible));
}

bool is_escape_pressed() { return ++escape_requests >= pressed_from && pressed_from != 0; }

void check_escape() {
    constexpr int options = 300;
    auto run = [](const Formula &formula, DWORD step, int pressed) {
        clock_step = step, pressed_from = pressed, escape_requests = 0;
        Value result = evaluate(formula);
        clock_step = 0, pressed_from = 0;
        return result;
    };
    std::vector<Formula> formulas = formulas_of(options);
    formulas.push_back(parse_formula("AM.PUT.BOUNDARY(0, {40; 41; 42; 43; 44}, 0.5, 0.05, 0, 0.2)"));
    formulas.push_back(calibration());
    for (const Formula &formula : formulas) {
        std::string subject = show(formula);
        Value quick = run(formula, 0, 1);
        check(quick.at(0, 0).type == Num && escape_requests == 0, subject, "asks about Esc though it is quick");
        check(agrees(run(formula, 100, 0), quick, 0) && escape_requests > 3, subject, "is not whole when it is slow");
        check(show(run(formula, 100, 3)) == "#N/A" && escape_requests == 3, subject, "goes on after Esc");
        Value reason = run({formula.function + ".WHY", formula.arguments}, 100, 3);
        check(reason.text.find(L"Esc") == 0, subject, "blames Esc on: " + show(reason));
    }
}

void check_wizard() {
    const Window box{"EDTBX"}, scroll_bar{"ScrollBar"}, frame{"XLMAIN", true, {{"XLDESK"}, scroll_bar}};
    const Window wizard{"bosa_sdm_XL9", true, {box, box, box, box, box, scroll_bar}};
    const Window hidden{wizard.class_name, false, wizard.controls}, foreign{"#32770", true, wizard.controls};
    const Window find_and_replace{wizard.class_name, true, {box, box}};
    constexpr int few = 16;

    windows = {frame, wizard, find_and_replace};
    for (const Formula &formula : formulas_of(few))
        check(is_calculated(evaluate(formula), few), show(formula), "is not calculated in the wizard");
    for (const Formula &formula : formulas_of(few + 1)) {
        Value result = evaluate(formula);
        // The one block is the reply.
        check(result.text.find(L"dialog") != result.text.npos && heap_use.made == 1, show(formula),
              "is calculated in the wizard");
    }
    for (const Formula &formula : {calibration(), parse_formula(R"(AM.SURFACE.EXPIRIES({"put", 40, 1, 2, 3}, 40, 0))")})
        check(evaluate(formula).text.find(L"dialog") != std::wstring::npos, show(formula), "is fitted in the wizard");
    windows = {frame, hidden, foreign, find_and_replace};
    for (const Formula &formula : formulas_of(few + 1))
        check(is_calculated(evaluate(formula), few + 1), show(formula), "takes another dialog for the wizard");
    windows.clear();
}
