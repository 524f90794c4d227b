// The grids of ours_grid.rs, with GMRES on exact products or with KLU on the exact Jacobian.
#include <cvode/cvode.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_klu.h>
#include <sunlinsol/sunlinsol_spgmr.h>
#include <sunmatrix/sunmatrix_sparse.h>

#include <algorithm>

#include "harness.hpp"

using In = const double* __restrict;
using Out = double* __restrict;

struct Cube {
    static constexpr int most_in_row = 7;
    const long n, size = n * n * n;
    const double c = (n + 1.0) * (n + 1.0);
    const std::vector<double> wall = std::vector<double>(n);
    bool is_forced = false;

    double forced_from() const { return INFINITY; }
    void start(Out y) const { std::fill_n(y, size, 1.0); }

    // out = the Laplacian of x, plus `reaction` of each cell.
    template <class Reaction> void apply(In x, Out out, Reaction reaction) const {
        for (long i = 0; i < n; ++i) {
            for (long j = 0; j < n; ++j) {
                const long at = (i * n + j) * n;
                In row = x + at;
                In a = i > 0 ? row - n * n : wall.data(), b = i < n - 1 ? row + n * n : wall.data();
                In p = j > 0 ? row - n : wall.data(), q = j < n - 1 ? row + n : wall.data();
                const auto cell = [&](long k, double beside) {
                    out[at + k] = c * (a[k] + b[k] + p[k] + q[k] + beside - 6 * row[k]) + reaction(at + k);
                };
                cell(0, row[1]);
                for (long k = 1; k < n - 1; ++k) cell(k, row[k - 1] + row[k + 1]);
                cell(n - 1, row[n - 2]);
            }
        }
    }

    void rhs(In y, Out f) const { apply(y, f, [=](long k) { return y[k] * (1 - y[k]); }); }
    void product(In y, In v, Out f) const { apply(v, f, [=](long k) { return v[k] * (1 - 2 * y[k]); }); }

    template <class Put> void row(In y, long k, Put put) const {
        put(k, 1 - 2 * y[k] - 6 * c);
        for (long stride : {1L, n, n * n}) {
            if (k / stride % n > 0) put(k - stride, c);
            if (k / stride % n < n - 1) put(k + stride, c);
        }
    }
};

struct Brusselator {
    static constexpr int most_in_row = 6;
    const long n, cells = n * n, size = 2 * cells;
    const double c = 10 * (n - 1.0) * (n - 1.0);
    std::vector<double> source = std::vector<double>(cells);
    bool is_forced = false;

    double forced_from() const { return 1.1; }

    void start(Out y) {
        for (long k = 0; k < cells; ++k) {
            const double a = k / n / (n - 1.0), b = k % n / (n - 1.0);
            y[k] = 22 * std::pow(b * (1 - b), 1.5);
            y[cells + k] = 27 * std::pow(a * (1 - a), 1.5);
            source[k] = (a - 0.3) * (a - 0.3) + (b - 0.6) * (b - 0.6) <= 0.01 ? 5 : 0;
        }
    }

    template <class Reaction> void diffuse(In x, Out out, Reaction reaction) const {
        for (long i = 0; i < n; ++i) {
            In row = x + i * n, a = x + (i + n - 1) % n * n, b = x + (i + 1) % n * n;
            const auto cell = [&](long j, double beside) {
                out[i * n + j] = c * (a[j] + b[j] + beside - 4 * row[j]) + reaction(i * n + j);
            };
            cell(0, row[n - 1] + row[1]);
            for (long j = 1; j < n - 1; ++j) cell(j, row[j - 1] + row[j + 1]);
            cell(n - 1, row[n - 2] + row[0]);
        }
    }

    void rhs(In u, Out f) const {
        In v = u + cells, s = source.data();
        const double on = is_forced;
        diffuse(u, f, [=](long k) { return 1 + u[k] * (u[k] * v[k] - 4.4) + on * s[k]; });
        diffuse(v, f + cells, [=](long k) { return u[k] * (3.4 - u[k] * v[k]); });
    }

    void product(In u, In du, Out f) const {
        In v = u + cells, dv = du + cells;
        const auto change = [=](long k) { return u[k] * (2 * v[k] * du[k] + u[k] * dv[k]); };
        diffuse(du, f, [=](long k) { return change(k) - 4.4 * du[k]; });
        diffuse(dv, f + cells, [=](long k) { return 3.4 * du[k] - change(k); });
    }

    template <class Put> void row(In y, long k, Put put) const {
        const long cell = k % cells, i = cell / n, j = cell % n;
        const double by_u = 2 * y[cell] * y[cells + cell], by_v = y[cell] * y[cell];
        put(cell, k < cells ? by_u - 4.4 - 4 * c : 3.4 - by_u);
        put(cells + cell, k < cells ? by_v : -by_v - 4 * c);
        for (long step : {1L, n - 1}) {
            put(k - cell + (i + step) % n * n + j, c);
            put(k - cell + i * n + (j + step) % n, c);
        }
    }
};

template <class Grid> int rhs(double, N_Vector y, N_Vector f, void* grid) {
    static_cast<Grid*>(grid)->rhs(NV_DATA_S(y), NV_DATA_S(f));
    return 0;
}

template <class Grid> int product(N_Vector v, N_Vector out, double, N_Vector y, N_Vector, void* grid, N_Vector) {
    static_cast<Grid*>(grid)->product(NV_DATA_S(y), NV_DATA_S(v), NV_DATA_S(out));
    return 0;
}

template <class Grid>
int jacobian(double, N_Vector y, N_Vector, SUNMatrix j, void* data, N_Vector, N_Vector, N_Vector) {
    const Grid& grid = *static_cast<Grid*>(data);
    long count = 0;
    for (long k = 0; k < grid.size; ++k) {
        SM_INDEXPTRS_S(j)[k] = count;
        grid.row(NV_DATA_S(y), k, [&](long column, double value) {
            SM_INDEXVALS_S(j)[count] = column;
            SM_DATA_S(j)[count++] = value;
        });
    }
    SM_INDEXPTRS_S(j)[grid.size] = count;
    return 0;
}

// `method` is klu, or gmres and the size of its basis.
template <class Grid> void measure(const Job& job, const std::string& method) {
    Grid grid{long(job.members[0].first[0])};
    std::vector<double> state(grid.size);
    SUNContext context;
    SUNContext_Create(0, &context);
    N_Vector vector = N_VMake_Serial(grid.size, state.data(), context);
    N_VEnableFusedOps_Serial(vector, SUNTRUE);
    void* cvode = CVodeCreate(CV_BDF, context);
    CVodeInit(cvode, rhs<Grid>, job.t0, vector);
    CVodeSStolerances(cvode, job.rtol, job.atol);
    CVodeSetUserData(cvode, &grid);
    CVodeSetMaxNumSteps(cvode, job.steps);
    if (method == "klu") {
        SUNMatrix matrix = SUNSparseMatrix(grid.size, grid.size, Grid::most_in_row * grid.size, CSR_MAT, context);
        SUNLinearSolver solver = SUNLinSol_KLU(vector, matrix, context);
        SUNLinSol_KLUSetOrdering(solver, 0);  // AMD, which suits a symmetric pattern
        CVodeSetLinearSolver(cvode, solver, matrix);
        CVodeSetJacFn(cvode, jacobian<Grid>);
    } else {
        const int basis = std::stoi(method.substr(5));
        CVodeSetLinearSolver(cvode, SUNLinSol_SPGMR(vector, SUN_PREC_NONE, basis, context), nullptr);
        CVodeSetJacTimes(cvode, nullptr, product<Grid>);
    }

    job.measure_one(state, [&] {
        grid.start(state.data());
        long total = 0;
        // It is told where the forcing sets in, and starts afresh there.
        for (double t = job.t0; t < job.t1;) {
            grid.is_forced = t >= grid.forced_from();
            const double end = grid.is_forced ? job.t1 : std::min(job.t1, grid.forced_from());
            CVodeReInit(cvode, t, vector);
            CVodeSetStopTime(cvode, end);
            long steps;
            if (CVode(cvode, end, vector, &t, CV_NORMAL) < 0) return -1L;
            CVodeGetNumSteps(cvode, &steps);
            total += steps;
        }
        return total;
    });
}

int main(int, char** arguments) {
    const Job job;
    if (std::string(arguments[1]).rfind("cube", 0) == 0) {
        measure<Cube>(job, arguments[2]);
    } else {
        measure<Brusselator>(job, arguments[2]);
    }
}
