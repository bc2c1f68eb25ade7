// CPU time and error of a pricer on some rows.
#pragma once

#include "quantlib.hpp"

#include <cmath>
#include <ctime>

// Whether a call gave AM_INACCURATE since this was last cleared.
inline bool was_flagged;

// Any other failure stops the benchmark.
inline void require_result(am_status status) {
    if (status > AM_INACCURATE) throw std::runtime_error(am_status_message(status));
    was_flagged |= status == AM_INACCURATE;
}

// The CPU microseconds of one run of the body: the best of at least three runs and a quarter of a second. A run that
// takes over two seconds is not repeated.
template <class Body>
double microseconds(Body body) {
    double best = INFINITY, total = 0;
    for (int runs = 0; (runs < 3 || total < 0.25) && total < 2; runs++) {
        const std::clock_t start = std::clock();
        body();
        const double seconds = double(std::clock() - start) / CLOCKS_PER_SEC;
        best = std::min(best, seconds), total += seconds;
    }
    return 1e6 * best;
}

struct Score {
    // For one row.
    double microseconds;
    // In money, then as fractions of max(spot, strike).
    double rmse, relative_rmse, worst;
};

// `prepare` makes a row's Task, outside the timing.
template <class Prepare>
Score score(const Rows &rows, Prepare prepare) {
    std::vector<Task> tasks;
    for (const Row &row : rows) tasks.push_back(prepare(row));
    std::vector<double> prices(rows.size());
    const double time = microseconds([&] {
        for (size_t i = 0; i < rows.size(); i++) prices[i] = tasks[i]();
    });
    double squares = 0, relative_squares = 0, worst = 0;
    for (size_t i = 0; i < rows.size(); i++) {
        const double error = std::abs(prices[i] - rows[i].american), relative = error / rows[i].scale();
        squares += error * error, relative_squares += relative * relative, worst = std::max(worst, relative);
    }
    return {time / rows.size(), std::sqrt(squares / rows.size()), std::sqrt(relative_squares / rows.size()), worst};
}

// An engine with the workspace that any of the rows needs.
class Equipped {
public:
    Equipped(am_engine method, const Rows &rows) : engine(method) {
        for (const Row &row : rows) equip(row.model());
    }
    Equipped(am_engine method, const am_model &model) : engine(method) { equip(model); }
    Equipped(const Equipped &) = delete;

    am_engine engine;

private:
    void equip(const am_model &model) {
        bytes.resize(std::max(bytes.size(), am_workspace_size(&model, &engine)));
        require_result(am_engine_set_workspace(&engine, bytes.data(), bytes.size()));
    }

    std::vector<char> bytes;
};

inline Score score_engine(const Rows &rows, am_engine method) {
    Equipped equipped(method, rows);
    return score(rows, [&](const Row &row) -> Task {
        const auto ask = row.is_call ? am_call_price : am_put_price;
        return [ask, model = row.model(), option = row.option, engine = &equipped.engine] {
            double price;
            require_result(ask(&model, &option, engine, &price));
            return price;
        };
    });
}
