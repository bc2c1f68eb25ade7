// What holds for every registered function.
#include "host.hpp"

#include <algorithm>
#include <random>
#include <utility>

namespace {

const Value value_error = parse_value("#VALUE!"), num_error = parse_value("#NUM!");

// Good cells for each argument, by its registered name. Ranges of them are allowed where there is more than one.
const std::map<std::string, const char *> samples = {
    {"spot", "{40, 38, \"43\"}"},
    {"strike", "{40, 42, INT(39)}"},
    {"maturity", "{0.5, 1, 2}"},
    {"rate", "{0.05, 0.02}"},
    {"dividend_yield", "{0.03, 0.06}"},
    {"parameters", "{0.2, 0.3, \"40%\"}"},
    {"price", "{5, 6, 7}"},
    {"put_price", "{5, 6}"},
    {"call_price", "{5.5, 6}"},
    {"time", "{0, 0.25, 0.5}"},
    {"[parameters]", "{0}"},
    {"[model]", "{\"gbm\"}"},
    {"[preset]", "{\"precise\"}"},
    {"[greek]", "{\"delta\", \"price\", \"rho\"}"},
    {"[output]", "{\"sigma\", \"dividend_yield\"}"},
    {"[end]", "{\"near\"}"},
    {"[dividends]", "{BLANK}"},
    {"[rate_curve]", "{BLANK}"},
    {"[yield_curve]", "{BLANK}"},
    {"[volatility_curve]", "{BLANK}"},
    {"[dividend_model]", "{\"spot\"}"},
    {"[today]", "{BLANK}"},
    {"[exercise]", "{\"american\"}"},
};

size_t place_of(const std::vector<std::string> &names, const std::string &name) {
    return std::find(names.begin(), names.end(), name) - names.begin();
}

Value transposed(const Value &range) {
    Value result{Multi, 0, 0, {}, range.columns, range.rows};
    for (int cell = 0; cell < range.rows * range.columns; cell++)
        result.cells.push_back(range.at(cell % range.rows, cell / range.rows));
    return result;
}

bool is_companion(const std::string &function) { return function.find(".WHY") != function.npos; }

// Calls `visit` with a good formula for each function that has a companion.
void each_function(const std::function<void(Formula, const std::vector<std::string> &)> &visit) {
    for (const auto &[name, registration] : add_in.functions) {
        if (is_companion(name) || registration.arguments.empty()) continue;
        check(add_in.functions.at(name + ".WHY").arguments == registration.arguments, name,
              "differs from its companion");
        // A fit takes a table of quotes in place of options, and has its cases in formulas.txt.
        if (registration.arguments[0] == "chain" || registration.arguments[0] == "quotes") continue;
        Formula formula{name, {}};
        for (const std::string &argument : registration.arguments)
            formula.arguments.push_back(parse_value(samples.at(argument)).cells[0]);
        visit(formula, registration.arguments);
    }
}

Formula with(Formula formula, size_t place, const Value &argument) {
    formula.arguments[place] = argument;
    return formula;
}

// A cell, a row, a column or a table of these cells.
Value random_range(std::mt19937 &random, const std::vector<Value> &cells) {
    Value range{Multi, 0, 0, {}, random() % 4 ? 1 : 3, random() % 4 ? 1 : 2};
    for (int i = 0; i < range.rows * range.columns; i++) range.cells.push_back(cells[random() % cells.size()]);
    return range.cells.size() == 1 && random() % 2 ? range.cells[0] : range;
}

} // namespace

void check_reasons(const Formula &formula, const Value &found) {
    if (is_companion(formula.function) || formula.arguments.empty()) return;
    Value reasons = evaluate({formula.function + ".WHY", formula.arguments});
    bool matches = reasons.rows == found.rows && reasons.columns == found.columns;
    for (int row = 0; matches && row < found.rows; row++) {
        for (int column = 0; column < found.columns; column++) {
            const std::wstring &reason = reasons.at(row, column).text;
            matches &= found.at(row, column).type == Num ? reason == L"OK" : reason.size() > 10 && reason.size() < 255;
        }
    }
    check(matches, show(formula), "gives " + show(found) + " with the reasons " + show(reasons));
}

void check_every_argument() {
    each_function([](const Formula &good, const std::vector<std::string> &names) {
        check(evaluate(good).type == Num, show(good), "is not a number");
        for (size_t i = 0; i < names.size(); i++) {
            bool is_optional = names[i][0] == '[';
            auto expect = [&](const Formula &formula, const Value &expected) {
                Value found = evaluate(formula);
                check(agrees(found, expected, 0), show(formula), "gives " + show(found));
                std::string reason = narrow(evaluate({formula.function + ".WHY", formula.arguments}).text);
                std::string name = is_optional ? names[i].substr(1, names[i].size() - 2) : names[i];
                check(reason.find(name) != reason.npos, show(formula), "does not name its argument in: " + reason);
            };
            for (const Value &error :
                 parse_value("{#NULL!, #DIV/0!, #VALUE!, #REF!, #NAME?, #NUM!, #N/A, #SPILL!}").cells) {
                expect(with(good, i, error), error);
                expect(with(with(good, (i + 1) % names.size(), parse_value("\"junk\"")), i, error), error);
            }
            for (const Value &junk :
                 parse_value("{TRUE, \"junk\", \"nan\", \"inf\", \"1e999\", \"1,5\", \"%\", \"4 0\"}").cells)
                expect(with(good, i, junk), value_error);
            for (const Value &blank : parse_value("{, BLANK, \"\", \"  \"}").cells) {
                Formula formula = with(good, i, blank);
                if (is_optional)
                    check(evaluate(formula).at(0, 0).type == Num, show(formula), "is not a number");
                else
                    expect(formula, value_error);
            }
        }
    });
}

// Every function feels each list, and gives the same however the list is laid out. A date is refused in so many words.
void check_every_list() {
    // Each has a value for the times 0.1, 0.2, 0.3 and 0.4.
    const std::pair<std::string, std::vector<std::string>> lists[] = {
        {"[dividends]", {"0.1", "0.2", "0.05", "0.1"}},
        {"[rate_curve]", {"0.01", "0.012", "0.015", "0.016"}},
        {"[yield_curve]", {"-0.01", "-0.008", "-0.007", "-0.006"}},
        {"[volatility_curve]", {"1.2", "1.15", "1.1", "1.1"}}};
    each_function([&](Formula good, const std::vector<std::string> &names) {
        good.arguments[place_of(names, "[preset]")] = parse_value("\"fast\"");
        // Here a put's boundary and a call's are both positive and finite, with each list.
        if (names[0] == "time") good.arguments[0] = parse_value("0.2"), good.arguments[3] = parse_value("0.06");
        for (const auto &[name, values] : lists) {
            auto entry = [&values = values](int i) { return "0." + std::to_string(i + 1) + ", " + values[i] + "; "; };
            auto given = [&, &name = name](const Value &list) { return with(good, place_of(names, name), list); };
            auto range = [](std::string lines) { return parse_value("{" + lines.erase(lines.size() - 2) + "}"); };
            const std::string gap = "BLANK, \"\"; ", heading = "\"years\", \"value\"; ";
            Value tidy = range(entry(0) + entry(1) + entry(2) + entry(3)), found = evaluate(given(tidy));
            check(found.type == Num && !agrees(found, evaluate(good), 1e-4), show(given(tidy)), "gives " + show(found));
            Value untidy = range(gap + heading + entry(2) + gap + entry(0) + entry(3) + entry(1) + gap);
            for (const Value &list : {untidy, transposed(tidy), transposed(untidy)})
                check(agrees(evaluate(given(list)), found, 0), show(given(list)), "depends on the layout");
            for (const char *date : {"46100", "\"2026-03-19\""}) {
                Formula dated = given(range(entry(0) + date + ", " + values[1] + "; "));
                check(evaluate(dated).type == Err, show(dated), "takes a date");
                std::wstring reason = evaluate({dated.function + ".WHY", dated.arguments}).text;
                check(reason.find(L"not a date") != reason.npos, show(dated), "is refused with: " + narrow(reason));
            }
        }
    });
}

// With `today`, every function gives for dates what it gives for their years, and refuses years in any one place.
void check_dates() {
    // Today is 46000.25, and 0.2 years are 73 days.
    const struct {
        const char *name, *years, *dates;
    } times[] = {{"maturity", "0.5", "46182.75"},
                 {"time", "0.1", "46036.75"},
                 {"[dividends]", "{-0.2, 3; 0.2, 0.1; 0.4, 0.2}", "{45927.25, 3; 46073.25, 0.1; 46146.25, 0.2}"},
                 {"[rate_curve]", "{0.2, 0.01; 0.4, 0.012}", "{46073.25, 0.01; 46146.25, 0.012}"},
                 {"[yield_curve]", "{0.2, 0.01; 0.4, 0.008}", "{46073.25, 46146.25; 0.01, 0.008}"},
                 {"[volatility_curve]", "{0.2, 1.2; 0.4, 1.1}", "{46146.25, 1.1; 46073.25, 1.2}"},
                 {"[today]", "BLANK", "46000.25"}};
    each_function([&](Formula in_years, const std::vector<std::string> &names) {
        check(names.end()[-2] == "[today]", in_years.function, "does not end with today and exercise");
        in_years.arguments[place_of(names, "[preset]")] = parse_value("\"fast\"");
        Formula in_dates = in_years;
        for (const auto &[name, years, dates] : times) {
            if (size_t place = place_of(names, name); place < names.size())
                in_years.arguments[place] = parse_value(years), in_dates.arguments[place] = parse_value(dates);
        }
        Value found = evaluate(in_dates);
        check(found.type == Num && agrees(found, evaluate(in_years), 1e-9), show(in_dates), "gives " + show(found));
        for (const auto &[name, years, dates] : times) {
            if (size_t place = place_of(names, name); place < names.size()) {
                Formula mixed = with(in_dates, place, parse_value(years));
                check(evaluate(mixed).type == Err, show(mixed), "takes both years and dates");
            }
        }
    });
}

// Every function meets input that the library cannot solve to its promise, and shows no number for it. A thousand
// years of negative rates are given up at once; the other models take a call's whole budget, so they come last.
void check_inaccurate() {
    struct Market {
        const char *parameters, *model, *rate, *dividend_yield;
    };
    const Market hopeless[] = {{"0.2", "\"GBM\"", "-0.2", "-0.4"},
                               {"0.2", "\"GBM\"", "-0.4", "-0.2"},
                               {"{1e-4, 1}", "\"CEV\"", "0.05", "0.03"},
                               {"{1e9, -1e9, 1e9, 1e9, 5, 9}", "\"NMR\"", "0.05", "0"},
                               {"{1e3, 0.5}", "\"CEV\"", "0.05", "0"},
                               {"{0.01, 1000, 0.5, 1.0001, 0.01}", "\"Kou\"", "0.05", "0.03"},
                               {"{0.2, 1e6, 0, 3}", "\"Merton\"", "0.05", "0.03"}};
    each_function([&](Formula formula, const std::vector<std::string> &names) {
        size_t model = place_of(names, "[model]");
        formula.arguments[2] = parse_value("1000");
        bool is_flagged = std::any_of(std::begin(hopeless), std::end(hopeless), [&](const Market &given) {
            formula = with(with(formula, model - 1, parse_value(given.parameters)), model, parse_value(given.model));
            formula.arguments[3] = parse_value(given.rate);
            if (names[4] == "dividend_yield") formula.arguments[4] = parse_value(given.dividend_yield);
            return evaluate({formula.function + ".WHY", formula.arguments}).text.find(L"the preset's accuracy") == 0;
        });
        check(is_flagged, formula.function, "never reports a doubtful result");
        check(agrees(evaluate(formula), num_error, 0), show(formula), "shows a doubtful result");
    });
}

// Each cell of a result from ranges is what the formula gives for that cell alone, be it a number or an error.
void check_ranges_against_cells(unsigned seed) {
    std::mt19937 random(seed);
    each_function([&](Formula formula, const std::vector<std::string> &names) {
        for (int trial = 0; trial < 20; trial++) {
            size_t spoiled = random() % names.size();
            int rows = 1, columns = 1;
            for (size_t i = 0; i < names.size(); i++) {
                std::vector<Value> cells = parse_value(samples.at(names[i])).cells;
                if (cells.size() == 1) continue;
                if (i == spoiled) cells.push_back(parse_value("{#REF!, -200, \"junk\"}").cells[random() % 3]);
                const Value &range = formula.arguments[i] = random_range(random, cells);
                rows = std::max(rows, range.rows), columns = std::max(columns, range.columns);
            }
            Value found = evaluate(formula);
            check_reasons(formula, found);
            bool is_whole_error = formula.arguments[spoiled].cells.size() < 2 && found.type == Err;
            check(is_whole_error || (found.rows == rows && found.columns == columns), show(formula),
                  "has another shape");
            for (int cell = 0; cell < rows * columns; cell++) {
                Formula single = formula;
                for (Value &argument : single.arguments) argument = Value(argument.at(cell / columns, cell % columns));
                check(agrees(found.at(cell / columns, cell % columns), evaluate(single), 1e-6), show(formula),
                      "gives " + show(found) + ", which differs from " + show(single));
            }
        }
    });
}

void check_junk(unsigned seed) {
    std::mt19937 random(seed);
    std::vector<Value> junk =
        parse_value("{BLANK, TRUE, #N/A, 0, -0.0, -1, 1e-310, 1e-300, 1e300, 1.7e308, 99, 9999, nan, "
                    "inf, INT(-2147483648), \"\", \"-\", \"1e-400\", \"far\", \"fast\"}")
            .cells;
    for (const std::wstring &text : {std::wstring(32767, '1'), std::wstring(3, 0xd800), std::wstring(2, 0)})
        junk.push_back({Str, 0, 0, text});
    each_function([&](const Formula &good, const std::vector<std::string> &names) {
        for (int trial = 0; trial < 50; trial++) {
            Formula formula = good;
            for (int i = 0; i <= trial % 3; i++)
                formula.arguments[random() % names.size()] = random_range(random, junk);
            check_reasons(formula, evaluate(formula));
        }
    });
}

// Fails each allocation in turn. A cell is then what it was, #NUM!, or the reason.
void check_out_of_memory(const Formula &formula, const Value &found) {
    const Value reason = parse_value("\"there is not enough memory\"");
    for (heap_use.failing = 1;; heap_use.failing++) {
        Value starved = evaluate(formula);
        if (heap_use.made < heap_use.failing) break;
        for (int cell = 0; cell < starved.rows * starved.columns; cell++) {
            int row = cell / starved.columns, column = cell % starved.columns;
            const Value &shown = starved.at(row, column);
            check(agrees(shown, num_error, 0) || agrees(shown, reason, 0) || agrees(shown, found.at(row, column), 0),
                  show(formula), "gives " + show(starved) + " when memory runs out");
        }
    }
    check(std::exchange(heap_use.failing, 0) > 1, show(formula), "never allocates");
}
