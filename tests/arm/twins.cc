// Holds each tuned kernel to its plain twin, without Python, so that it can run in an emulator.
#include <gnuradio/pacd/iterative.h>
#include <gnuradio/pacd/k7_list.h>
#include <gnuradio/pacd/random.h>
#include <gnuradio/pacd/simd.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <numeric>
#include <string>
#include <vector>

namespace {

using namespace pacd;
using Values = std::vector<float>;

std::string tuned;
int failures = 0;

// The LLRs of a word of zeros.
Values noisy(std::size_t count, float deviation) {
    Values llr(count);
    random::normal(1, count, count, nullptr, deviation, llr.data());
    for (float& value : llr) value = 2 * (1 + value) / (deviation * deviation);
    return llr;
}

// `tolerance` is the most RMS difference, as a share of the RMS.
template <typename Kernel>
void compare(const std::string& name, double tolerance, Kernel kernel) {
    simd::select("portable");
    const Values plain = kernel();
    simd::select(tuned);
    const Values fast = kernel();
    double error = 0, energy = 0;
    for (std::size_t i = 0; i < plain.size(); ++i) {
        error += std::pow(double{fast[i]} - plain[i], 2);
        energy += std::pow(plain[i], 2);
    }
    const double share = std::sqrt(error / energy);
    const bool agrees = share <= tolerance;
    failures += !agrees;
    std::printf("%-6s %-34s differs by %.1e\n", agrees ? "ok" : "FAILED", name.c_str(), share);
}

void check_k7(std::size_t frames, std::size_t n) {
    const Values llr = noisy(frames * k7::coded_length(n), 0.95f), prior = noisy(n, 4);
    const k7::Batch batch{llr.data(), k7::coded_length(n), prior.data(), 0, frames, n};
    const std::string shape = ", " + std::to_string(frames) + " x " + std::to_string(n);
    compare("Viterbi" + shape, 0.1, [&] {
        std::vector<std::uint8_t> bits(frames * n);
        k7::viterbi(batch, bits.data());
        Values signs;
        for (const std::uint8_t bit : bits) signs.push_back(1 - 2 * bit);
        return signs;
    });
    for (const auto algorithm : {k7::Algorithm::kMaxLog, k7::Algorithm::kLogMap}) {
        const std::string name = algorithm == k7::Algorithm::kMaxLog ? "max-log" : "log-MAP";
        compare(name + shape, 0.02, [&] {
            Values posterior(frames * n);
            k7::bcjr(algorithm, batch, posterior.data());
            return posterior;
        });
        compare(name + " extrinsics, " + std::to_string(n), 0.02, [&] {
            Values both(n + k7::coded_length(n));
            k7::extrinsics(algorithm, llr.data(), prior.data(), n, both.data(), both.data() + n);
            return both;
        });
    }
}

// A word of zeros with a burst of errors.
void check_list() {
    constexpr std::size_t kBits = 200;
    Values llr = noisy(k7::coded_length(kBits), 0.6f);
    std::fill_n(&llr[200], 12, -2.0f);
    std::vector<std::uint32_t> words(kBits);
    for (std::uint32_t i = 0; i < kBits; ++i) words[i] = (i + 1) * 2654435761u >> i % 7;
    compare("List Viterbi", 0.05, [&] {
        std::uint8_t bits[kBits];
        const auto outcome = k7::list_search(llr.data(), nullptr, kBits, {words.data(), 0}, 4096, 25, bits);
        return Values{100.0f * outcome.found, float(outcome.candidates), 100 * outcome.surprise};
    });
}

iterative::Positions counting(std::size_t count, std::uint32_t first) {
    iterative::Positions positions(count);
    std::iota(positions.begin(), positions.end(), first);
    return positions;
}

iterative::TurboCode turbo_code(std::uint32_t n, bool quadratic = false) {
    constexpr unsigned kMemory = 3;
    const std::uint32_t total = 3 * n + 4 * kMemory;
    iterative::TurboCode code{{total, total, counting(n, 0)}, kMemory, 013, 015, {}, {}};
    std::vector<std::int32_t> order(n);
    random::permutation(2, 0, n, order.data());
    for (std::uint32_t i = 0; quadratic && i < n; ++i) order[i] = (31 * i + 64 * i * i) % n;
    code.inputs = {counting(n, 0), iterative::Positions(order.begin(), order.end())};
    code.parities = {counting(n, n), counting(n, 2 * n)};
    std::uint32_t next = 3 * n;
    for (auto* list : {&code.inputs[0], &code.inputs[1], &code.parities[0], &code.parities[1]}) {
        for (unsigned step = 0; step < kMemory; ++step) list->push_back(next++);
    }
    code.windows = iterative::find_windows(code);
    return code;
}

// An array code: 3 by 6 circulants of that size.
iterative::LdpcCode ldpc_code(std::uint32_t size) {
    iterative::LdpcCode code{{6 * size, 6 * size, counting(3 * size, 0)}, {6 * size, {0}, {}}};
    for (std::uint32_t row = 0; row < 3 * size; ++row) {
        for (std::uint32_t block = 0; block < 6; ++block)
            code.checks.columns.push_back(block * size + (row + row / size * block) % size);
        code.checks.starts.push_back(code.checks.columns.size());
    }
    code.circulants = iterative::find_circulants(code.checks);
    return code;
}

template <typename Code>
void check_iterative(const std::string& name, const Code& code, std::size_t words = 11) {
    const Values llr = noisy(words * code.shape.sent, 1);
    for (const auto algorithm : {iterative::Algorithm::kMaxLog, iterative::Algorithm::kExact}) {
        compare(name + (algorithm == iterative::Algorithm::kExact ? ", exact" : ", max-log"), 0.02, [&] {
            Values posterior(words * code.shape.data.size());
            std::vector<std::int32_t> iterations(words);
            iterative::decode(
                code, {algorithm, 3, 0.75f, false, {}, 0},
                {words, llr.data(), nullptr, false, posterior.data(), nullptr, iterations.data()});
            return posterior;
        });
    }
}

}  // namespace

int main(int count, char** words) {
    tuned = count > 1 ? words[1] : "neon";
    compare("noise", 0, [] { return noisy(10007, 1); });
    for (const std::size_t n : {70, 552, 5000}) check_k7(1, n);
    check_k7(37, 300);
    check_list();
    check_iterative("turbo, a word a lane", turbo_code(200));
    check_iterative("turbo, in windows", turbo_code(2048));
    check_iterative("turbo, in windows, QPP", turbo_code(2048, true));
    check_iterative("LDPC, a word a lane", ldpc_code(13));
    check_iterative("LDPC, in circulants", ldpc_code(83));
    check_iterative("LDPC, a full batch", ldpc_code(83), 32);
    return failures > 0;
}
