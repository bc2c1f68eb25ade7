// Values a book of options on several threads. Threads share the models and the options; each has its own engine.
#include <amprice.hpp>

#include <algorithm>
#include <atomic>
#include <cstdio>
#include <optional>
#include <thread>

using amprice::Model;
using amprice::Option;

struct Position {
    Model model;
    Option option;
    double quantity;
};

static std::vector<Position> make_book() {
    std::vector<Position> book;
    for (const Model &model : {Model::gbm(0.25), Model::cev(2.5, 1), Model::merton(0.2, 0.3, -0.1, 0.15)}) {
        for (const double maturity : {0.25, 0.5, 1.0}) {
            for (const double strike : {90.0, 100.0, 110.0}) {
                book.push_back({model, Option::put(100, strike, maturity, 0.04, 0.02), 10});
                book.push_back({model, Option::call(100, strike, maturity, 0.04, 0.02), -5});
            }
        }
    }
    return book;
}

int main() {
    const std::vector<Position> book = make_book();
    std::vector<std::optional<amprice::Result<amprice::Greeks>>> results(book.size());
    std::atomic<size_t> next{0};
    std::vector<std::thread> threads(std::max(2u, std::thread::hardware_concurrency()));
    for (std::thread &thread : threads) {
        thread = std::thread([&] {
            amprice::Engine engine;
            for (size_t i = next++; i < book.size(); i = next++)
                results[i] = engine.greeks(book[i].model, book[i].option);
        });
    }
    for (std::thread &thread : threads) thread.join();

    // Summed in the book's order, so that the totals do not depend on the threads.
    double value = 0, delta = 0, theta = 0;
    for (size_t i = 0; i < book.size(); i++) {
        if (!*results[i]) {
            std::fprintf(stderr, "position %zu: %s\n", i, results[i]->message());
            return EXIT_FAILURE;
        }
        const amprice::Greeks &greeks = results[i]->value();
        value += book[i].quantity * greeks.price;
        delta += book[i].quantity * greeks.delta;
        theta += book[i].quantity * greeks.theta;
    }
    std::printf("%zu positions on %zu threads: value %.2f, delta %.2f, theta %.2f a year\n", book.size(),
                threads.size(), value, delta, theta);
}
