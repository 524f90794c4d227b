// Forward sensitivities by every parameter, with exact right-hand sides and under error control.
#include <cvodes/cvodes.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunmatrix/sunmatrix_dense.h>

#include "harness.hpp"

constexpr int P = Model::P;

int rhs(double t, N_Vector y, N_Vector f, void* p) {
    Model::rhs(t, NV_DATA_S(y), static_cast<double*>(p), NV_DATA_S(f));
    return 0;
}

int jacobian(double t, N_Vector y, N_Vector, SUNMatrix j, void* p, N_Vector, N_Vector, N_Vector) {
    double* columns = SM_DATA_D(j);
    const auto at = [=](int row, int col) -> double& { return columns[col * N + row]; };
    Model::jacobian(t, NV_DATA_S(y), static_cast<double*>(p), at);
    return 0;
}

int sensitivities(int, double t, N_Vector y, N_Vector, N_Vector* s, N_Vector* f, void* p, N_Vector,
                  N_Vector) {
    double *in[P], *out[P];
    for (int k = 0; k < P; ++k) in[k] = NV_DATA_S(s[k]), out[k] = NV_DATA_S(f[k]);
    sensitivity_rhs(t, NV_DATA_S(y), static_cast<double*>(p), in, out);
    return 0;
}

int main(int, char** argv) {
    const int corrector = std::string(argv[2]) == "staggered" ? CV_STAGGERED : CV_SIMULTANEOUS;
    const Job job;
    Params params = job.members[0].first;
    const State initial = job.members[0].second;
    std::vector<double> values(N * (1 + P));

    SUNContext context;
    SUNContext_Create(0, &context);
    N_Vector y = N_VMake_Serial(N, values.data(), context), s[P];
    for (int k = 0; k < P; ++k) s[k] = N_VMake_Serial(N, &values[N * (1 + k)], context);
    void* cvode = CVodeCreate(CV_BDF, context);
    CVodeInit(cvode, rhs, job.t0, y);
    CVodeSStolerances(cvode, job.rtol, job.atol);
    CVodeSetUserData(cvode, params.data());
    CVodeSetMaxNumSteps(cvode, job.steps);
    CVodeSetMaxErrTestFails(cvode, 50);
    SUNMatrix matrix = SUNDenseMatrix(N, N, context);
    CVodeSetLinearSolver(cvode, SUNLinSol_Dense(y, matrix, context), matrix);
    CVodeSetJacFn(cvode, jacobian);
    CVodeSensInit(cvode, P, corrector, sensitivities, s);
    CVodeSetSensParams(cvode, nullptr, params.data(), nullptr);  // each atol is divided by |p|
    CVodeSensEEtolerances(cvode);
    CVodeSetSensErrCon(cvode, SUNTRUE);

    job.measure_one(values, [&] {
        std::fill(std::copy(initial.begin(), initial.end(), values.begin()), values.end(), 0.0);
        CVodeReInit(cvode, job.t0, y);
        CVodeSensReInit(cvode, corrector, s);
        double reached;
        long steps = -1;
        if (CVode(cvode, job.t1, y, &reached, CV_NORMAL) < 0) return steps;
        CVodeGetSens(cvode, &reached, s);
        for (int i = 0; i < N * P; ++i) values[N + i] *= params[i / N];
        CVodeGetNumSteps(cvode, &steps);
        return steps;
    });
}
