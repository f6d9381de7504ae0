#include "les/data/dense.hpp"

#include <cblas.h>
#include <lapacke.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "les/parallel/phase.hpp"

namespace les::data::dense {
namespace {

using parallel::count_flops;

int narrow(Index size) {
  if (!std::in_range<int>(size)) throw std::length_error("a matrix is too large for BLAS; use more ranks");
  return static_cast<int>(size);
}

template <class T>
int leading(Submatrix<T> a) {
  return narrow(std::max<Index>(a.stride, 1));
}

CBLAS_TRANSPOSE transposition(Op op) {
  return op == Op::kPlain ? CblasNoTrans : CblasTrans;
}

}  // namespace

double dot(std::span<const double> x, std::span<const double> y) {
  count_flops(2 * std::ssize(x));
  return cblas_ddot(narrow(std::ssize(x)), x.data(), 1, y.data(), 1);
}

double dot(std::span<const float> x, std::span<const float> y) {
  count_flops(2 * std::ssize(x));
  return cblas_sdot(narrow(std::ssize(x)), x.data(), 1, y.data(), 1);
}

double norm(std::span<const double> x) {
  const double squares = dot(x, x);
  if (std::isnan(squares) || (squares > 1e-280 && squares < 1e280)) return std::sqrt(squares);
  return cblas_dnrm2(narrow(std::ssize(x)), x.data(), 1);
}

void add(double factor, std::span<const double> x, std::span<double> y) {
  count_flops(2 * std::ssize(x));
  cblas_daxpy(narrow(std::ssize(x)), factor, x.data(), 1, y.data(), 1);
}

void add(float factor, std::span<const float> x, std::span<float> y) {
  count_flops(2 * std::ssize(x));
  cblas_saxpy(narrow(std::ssize(x)), factor, x.data(), 1, y.data(), 1);
}

void rotate(Index n, double* x, double* y, double c, double s) {
  count_flops(6 * n);
  cblas_drot(narrow(n), x, 1, y, 1, c, s);
}

void multiply_add(Op op, Submatrix<double> a, Submatrix<double> b, Submatrix<double> c) {
  count_flops(2 * c.rows * c.columns * b.rows);
  cblas_dgemm(CblasColMajor, transposition(op), CblasNoTrans, narrow(c.rows), narrow(c.columns),
              narrow(b.rows), 1, a.data, leading(a), b.data, leading(b), 1, c.data, leading(c));
}

void add_square(double factor, Op op, Submatrix<double> a, Submatrix<double> c) {
  count_flops(a.rows * a.columns * c.rows);
  cblas_dsyrk(CblasColMajor, CblasLower, transposition(op), narrow(c.rows),
              narrow(op == Op::kPlain ? a.columns : a.rows), factor, a.data, leading(a), 1, c.data,
              leading(c));
}

void multiply_symmetric(Submatrix<float> a, const float* x, float* y) {
  count_flops(2 * a.rows * a.rows);
  cblas_ssymv(CblasColMajor, CblasLower, narrow(a.rows), 1, a.data, leading(a), x, 1, 0, y, 1);
}

void multiply_symmetric(Submatrix<double> a, const double* x, double* y) {
  count_flops(2 * a.rows * a.rows);
  cblas_dsymv(CblasColMajor, CblasLower, narrow(a.rows), 1, a.data, leading(a), x, 1, 0, y, 1);
}

bool cholesky(Submatrix<double> a) {
  count_flops(a.rows * a.rows * a.rows / 3);
  return LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'L', narrow(a.rows), a.data, leading(a)) == 0;
}

void solve_triangular(Op op, Submatrix<double> l, double* x) {
  count_flops(l.rows * l.rows);
  cblas_dtrsv(CblasColMajor, CblasLower, transposition(op), CblasNonUnit, narrow(l.rows), l.data, leading(l),
              x, 1);
}

void solve_cholesky(Submatrix<double> l, double* x) {
  solve_triangular(Op::kPlain, l, x);
  solve_triangular(Op::kTransposed, l, x);
}

void solve_triangular_right(Submatrix<double> l, Submatrix<double> b) {
  count_flops(b.rows * l.rows * l.rows);
  cblas_dtrsm(CblasColMajor, CblasRight, CblasLower, CblasTrans, CblasNonUnit, narrow(b.rows),
              narrow(b.columns), 1, l.data, leading(l), b.data, leading(b));
}

std::vector<int> invert_independent(Submatrix<double> a, double tolerance) {
  std::vector<int> pivots(a.rows);
  std::vector<double> work(2 * a.rows);
  int rank = 0;
  count_flops(a.rows * a.rows * a.rows);
  LAPACKE_dpstrf_work(LAPACK_COL_MAJOR, 'L', narrow(a.rows), a.data, leading(a), pivots.data(), &rank,
                      tolerance, work.data());
  LAPACKE_dpotri_work(LAPACK_COL_MAJOR, 'L', rank, a.data, leading(a));
  pivots.resize(rank);
  for (int& pivot : pivots) --pivot;
  return pivots;
}

std::vector<double> diagonalize(Submatrix<double> a) {
  std::vector<double> values(a.rows);
  count_flops(4 * a.rows * a.rows * a.rows);
  if (LAPACKE_dsyevd(LAPACK_COL_MAJOR, 'V', 'L', narrow(a.rows), a.data, leading(a), values.data()) != 0)
    values.clear();
  return values;
}

std::vector<double> singular_values(Submatrix<double> a, Submatrix<double> right) {
  std::vector<double> values(std::min(a.rows, a.columns));
  std::vector<double> unconverged(values.size());
  const int info =
      LAPACKE_dgesvd(LAPACK_COL_MAJOR, 'N', 'S', narrow(a.rows), narrow(a.columns), a.data, leading(a),
                     values.data(), nullptr, 1, right.data, leading(right), unconverged.data());
  if (info != 0) throw std::runtime_error("a singular value decomposition did not converge");
  return values;
}

}  // namespace les::data::dense
