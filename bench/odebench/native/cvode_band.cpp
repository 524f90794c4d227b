// The Brusselator with u and v interleaved, which leaves two diagonals on each side.
#include <cvode/cvode.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_band.h>
#include <sunmatrix/sunmatrix_band.h>

#include "harness.hpp"

struct Grid {
    long points;
    double diffusion;
};

int rhs(double, N_Vector state, N_Vector derivative, void* data) {
    const auto [points, c] = *static_cast<Grid*>(data);
    const double* __restrict y = NV_DATA_S(state);
    double* __restrict f = NV_DATA_S(derivative);
    const double boundary[] = {1, 3};
    const auto point = [&, c = c](long k, const double* left, const double* right) {
        const double u = y[k], v = y[k + 1], reaction = u * u * v;
        f[k] = 1 + reaction - 4 * u + c * (left[0] - 2 * u + right[0]);
        f[k + 1] = 3 * u - reaction + c * (left[1] - 2 * v + right[1]);
    };
    const long last = 2 * points - 2;
    point(0, boundary, y + 2);
    for (long k = 2; k < last; k += 2) point(k, y + k - 2, y + k + 2);
    point(last, y + last - 2, boundary);
    return 0;
}

int jacobian(double, N_Vector state, N_Vector, SUNMatrix j, void* data, N_Vector, N_Vector, N_Vector) {
    const auto [points, c] = *static_cast<Grid*>(data);
    const double* y = NV_DATA_S(state);
    for (long k = 0; k < 2 * points; k += 2) {
        const double u = y[k], v = y[k + 1];
        double* by_u = SM_COLUMN_B(j, k);  // indexed from the diagonal
        double* by_v = SM_COLUMN_B(j, k + 1);
        by_u[0] = 2 * u * v - 4 - 2 * c;
        by_u[1] = 3 - 2 * u * v;
        by_v[-1] = u * u;
        by_v[0] = -u * u - 2 * c;
        if (k > 0) by_u[-2] = by_v[-2] = c;
        if (k + 2 < 2 * points) by_u[2] = by_v[2] = c;
    }
    return 0;
}

int main() {
    const Job job;
    const long points = job.members[0].first[0];
    Grid grid{points, 0.02 * (points + 1) * (points + 1)};
    std::vector<double> state(2 * points, 1.0);

    SUNContext context;
    SUNContext_Create(0, &context);
    N_Vector vector = N_VMake_Serial(2 * points, state.data(), context);
    void* cvode = CVodeCreate(CV_BDF, context);
    CVodeInit(cvode, rhs, job.t0, vector);
    CVodeSStolerances(cvode, job.rtol, job.atol);
    CVodeSetUserData(cvode, &grid);
    CVodeSetMaxNumSteps(cvode, job.steps);
    SUNMatrix matrix = SUNBandMatrix(2 * points, 2, 2, context);
    CVodeSetLinearSolver(cvode, SUNLinSol_Band(vector, matrix, context), matrix);
    CVodeSetJacFn(cvode, jacobian);

    job.measure_one(state, [&] {
        for (long i = 0; i < points; ++i) {
            state[2 * i] = 1 + std::sin(2 * M_PI * (i + 1) / (points + 1)) / 2;
            state[2 * i + 1] = 3;
        }
        CVodeReInit(cvode, job.t0, vector);
        double reached;
        long steps = -1;
        if (CVode(cvode, job.t1, vector, &reached, CV_NORMAL) >= 0) CVodeGetNumSteps(cvode, &steps);
        return steps;
    });
}
