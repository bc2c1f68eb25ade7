// Results are the same bit for bit on every thread, whatever the workspace's address and content.
#include "check.h"
#include "questions.h"

#include <thread>
#include <vector>

// Every status and output of every function, under each model. `seed` varies what should not matter.
static std::vector<double> answers(size_t seed) {
    const am_model models[] = {am_model_gbm(0.2),
                               am_model_cev(0.15, 1.5),
                               am_model_nmr(0.01, 0.5, -2, 0, 0.25, 0.5),
                               am_model_merton(0.2, 0.25, 0, 0.2),
                               am_model_kou(0.2, 0.1, 0.04, 3.7, 1.8),
                               am_model_dmr(2.5, 0.25, 4, 0.25, 0.2, 0.25)};
    const am_option option = am_option_new(0.3, 0.3, 0.25, 0.0488, 0);
    std::vector<double> found;
    for (const am_model &model : models) {
        for (am_engine engine : {am_engine_preset(AM_FAST), am_engine_paper(2, 6)}) {
            std::vector<unsigned char> bytes(seed + am_workspace_size(&model, &engine), 85 * seed);
            am_engine_set_workspace(&engine, bytes.data() + seed, bytes.size() - seed);
            for (const question &question : QUESTIONS) {
                double out[MOST_OUTPUTS];
                const query put = {false, &model, &option, &engine, 0.1, 1};
                found.push_back(question.ask(&put, out));
                found.insert(found.end(), out, out + question.outputs);
            }
        }
    }
    return found;
}

int main() {
    // The threads go first, so that they also race to detect the processor's features.
    std::vector<std::vector<double>> found(3);
    std::vector<std::thread> threads;
    for (size_t i = 0; i < found.size(); i++) threads.emplace_back([&found, i] { found[i] = answers(i + 1); });
    for (std::thread &thread : threads) thread.join();

    const std::vector<double> alone = answers(0);
    CHECK(alone[0] == AM_OK && alone[1] > 0);
    for (const std::vector<double> &other : found)
        CHECK(memcmp(other.data(), alone.data(), alone.size() * sizeof(double)) == 0);
    return verdict();
}
