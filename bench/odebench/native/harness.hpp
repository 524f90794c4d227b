// Reads a job from standard input, times it and prints the outcome. See contest.py.
#pragma once
#include <array>
#include <cstdio>
#include <ctime>
#include <fstream>
#include <iostream>
#include <string>
#include <vector>

#include "model.hpp"

constexpr int N = Model::N;
using State = std::array<double, N>;
using Params = std::array<double, Model::P>;

inline double thread_seconds() {
    timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

inline double status_kib(const std::string& key) {
    std::ifstream status("/proc/self/status");
    for (std::string word; status >> word && word != key;) {}
    double kib = NAN;
    status >> kib;
    return kib;
}

struct Job {
    const double idle_kib = status_kib("VmRSS:");
    double t0, t1, rtol, atol, budget;
    long steps;
    std::vector<std::pair<Params, State>> members;

    Job() {
        size_t count;
        std::cin >> t0 >> t1 >> rtol >> atol >> steps >> budget >> count;
        members.resize(count);
        for (auto& [params, initial] : members) {
            for (double& x : params) std::cin >> x;
            for (double& x : initial) std::cin >> x;
        }
    }

    // For libraries that leave the first step to the caller: the time in which y changes by 1%.
    double first_step(const Params& p, const State& y) const {
        State f;
        Model::rhs(t0, y.data(), p.data(), f.data());
        double size = 0, rate = 0;
        for (int i = 0; i < N; ++i) {
            const double scale = atol + rtol * std::fabs(y[i]);
            size = std::max(size, std::fabs(y[i]) / scale);
            rate = std::max(rate, std::fabs(f[i]) / scale);
        }
        const double step = size > 0 && rate > 0 ? 0.01 * size / rate : 1e-6;
        return std::min(step, 0.01 * (t1 - t0));
    }

    // `solve(params, state)` advances `state` from t0 to t1 and says whether it succeeded.
    template <class Solve> void measure(Solve solve) const {
        std::vector<State> ends(members.size());
        const double best = fastest([&] {
            for (size_t i = 0; i < members.size(); ++i) {
                State state = members[i].second;
                if (!solve(members[i].first, state)) return false;
                ends[i] = state;
            }
            asm volatile("" : : "r"(ends.data()), "r"(this) : "memory");  // keep every repeat
            return true;
        });
        if (best < 0) return void(std::puts("failed"));
        std::printf("%.6e\n", best / members.size());
        for (const State& end : ends) print_row(end);
    }

    // `solve()` fills `values` and gives its step count, or a negative number on failure.
    template <class Solve> void measure_one(const std::vector<double>& values, Solve solve) const {
        long taken = 0;
        const double best = fastest([&] { return (taken = solve()) >= 0; });
        if (best < 0) return void(std::puts("failed"));
        std::printf("%.6e steps=%ld peak_kib=%g\n", best, taken, status_kib("VmHWM:") - idle_kib);
        print_row(values);
    }

private:
    // Negative if `work` fails.
    template <class Work> double fastest(Work work) const {
        constexpr double shortest_sample = 2e-4;  // far above the cost of reading the clock
        double best = INFINITY;
        long repeats = 1;
        for (double spent = 0; spent < budget;) {
            const double start = thread_seconds();
            for (long repeat = 0; repeat < repeats; ++repeat) {
                if (!work()) return -1;
            }
            const double elapsed = thread_seconds() - start;
            best = std::min(best, elapsed / repeats);
            spent += elapsed;
            if (elapsed < shortest_sample) repeats *= 2;
        }
        return best;
    }

    template <class Row> static void print_row(const Row& row) {
        for (double x : row) std::printf("%.17g ", x);
        std::puts("");
    }
};
