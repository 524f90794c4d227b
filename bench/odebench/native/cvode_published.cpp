// A published model, on CasADi's code for f and for the sparse Jacobian.
#include <cvode/cvode.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunlinsol/sunlinsol_klu.h>
#include <sunmatrix/sunmatrix_dense.h>
#include <sunmatrix/sunmatrix_sparse.h>

#include "harness.hpp"

// By columns.
const casadi_int *const starts = casadi_jacobian_sparsity_out(0) + 2, *const rows = starts + N + 1;

Params params;
// The last time before the next stop.
double latest;

template <class Function> int call(Function function, double t, N_Vector y, double* out) {
    t = std::min(t, latest);
    const double* in[] = {&t, NV_DATA_S(y), params.data()};
    return function(in, &out, nullptr, nullptr, 0);
}

int rhs(double t, N_Vector y, N_Vector f, void*) { return call(casadi_rhs, t, y, NV_DATA_S(f)); }

int sparse(double t, N_Vector y, N_Vector, SUNMatrix j, void*, N_Vector, N_Vector, N_Vector) {
    std::copy_n(starts, N + 1, SM_INDEXPTRS_S(j));
    std::copy_n(rows, starts[N], SM_INDEXVALS_S(j));
    return call(casadi_jacobian, t, y, SM_DATA_S(j));
}

// CVODE clears the matrix first.
int dense(double t, N_Vector y, N_Vector, SUNMatrix j, void*, N_Vector, N_Vector, N_Vector) {
    static std::vector<double> entries(starts[N]);
    const int status = call(casadi_jacobian, t, y, entries.data());
    for (int column = 0; column < N; ++column) {
        for (auto k = starts[column]; k < starts[column + 1]; ++k) SM_ELEMENT_D(j, rows[k], column) = entries[k];
    }
    return status;
}

int main(int, char** arguments) {
    const Job job;
    State state = job.members[0].second;
    SUNContext context;
    SUNContext_Create(0, &context);
    N_Vector vector = N_VMake_Serial(N, state.data(), context);
    void* cvode = CVodeCreate(CV_BDF, context);
    CVodeInit(cvode, rhs, job.t0, vector);
    CVodeSStolerances(cvode, job.rtol, job.atol);
    CVodeSetMaxNumSteps(cvode, job.steps);
    CVodeSetMaxErrTestFails(cvode, 50);
    if (std::string(arguments[2]) == "klu") {
        SUNMatrix matrix = SUNSparseMatrix(N, N, starts[N], CSC_MAT, context);
        SUNLinearSolver solver = SUNLinSol_KLU(vector, matrix, context);
        SUNLinSol_KLUSetOrdering(solver, 0);  // AMD
        CVodeSetLinearSolver(cvode, solver, matrix);
        CVodeSetJacFn(cvode, sparse);
    } else {
        SUNMatrix matrix = SUNDenseMatrix(N, N, context);
        CVodeSetLinearSolver(cvode, SUNLinSol_Dense(vector, matrix, context), matrix);
        CVodeSetJacFn(cvode, dense);
    }

    job.measure([&](const Params& p, State& y) {
        params = p;
        state = y;
        double t = job.t0;
        for (double stop : Model::stops) {
            const double end = std::min(stop, job.t1);
            latest = std::nextafter(stop, -INFINITY);
            CVodeReInit(cvode, t, vector);
            CVodeSetStopTime(cvode, end);
            if (CVode(cvode, end, vector, &t, CV_NORMAL) < 0) return false;
        }
        y = state;
        return true;
    });
}
