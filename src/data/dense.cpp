#include "les/data/dense.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

// The Fortran interface, which every BLAS has. The last arguments are the lengths of the strings.
// NOLINTBEGIN(readability-identifier-naming, readability-named-parameter)
extern "C" {
using Int = const int&;
using Real = const double&;
using Flag = const char&;
using Length = std::size_t;
double ddot_(Int, const double*, Int, const double*, Int);
double dnrm2_(Int, const double*, Int);
void daxpy_(Int, Real, const double*, Int, double*, Int);
void saxpy_(Int, const float&, const float*, Int, float*, Int);
void drot_(Int, double*, Int, double*, Int, Real, Real);
void dgemm_(Flag, Flag, Int, Int, Int, Real, const double*, Int, const double*, Int, Real, double*, Int,
            Length, Length);
void dsyrk_(Flag, Flag, Int, Int, Real, const double*, Int, Real, double*, Int, Length, Length);
void ssymv_(Flag, Int, const float&, const float*, Int, const float*, Int, const float&, float*, Int, Length);
void dsymv_(Flag, Int, Real, const double*, Int, const double*, Int, Real, double*, Int, Length);
void dtrsv_(Flag, Flag, Flag, Int, const double*, Int, double*, Int, Length, Length, Length);
void dtrsm_(Flag, Flag, Flag, Flag, Int, Int, Real, const double*, Int, double*, Int, Length, Length, Length,
            Length);
void dpotrf_(Flag, Int, double*, Int, int&, Length);
void dpotri_(Flag, Int, double*, Int, int&, Length);
void dpstrf_(Flag, Int, double*, Int, int*, int&, Real, double*, int&, Length);
void dgesvd_(Flag, Flag, Int, Int, double*, Int, double*, double*, Int, double*, Int, double*, Int, int&,
             Length, Length);
}
// NOLINTEND(readability-identifier-naming, readability-named-parameter)

namespace les::data::dense {
namespace {

int narrow(Index size) {
  return static_cast<int>(size);
}

template <class T>
int leading(Block<T> a) {
  return narrow(std::max<Index>(a.stride, 1));
}

}  // namespace

double dot(std::span<const double> x, std::span<const double> y) {
  return ddot_(narrow(std::ssize(x)), x.data(), 1, y.data(), 1);
}

double norm(std::span<const double> x) {
  const double squares = dot(x, x);
  if (std::isnan(squares) || (squares > 1e-280 && squares < 1e280)) return std::sqrt(squares);
  return dnrm2_(narrow(std::ssize(x)), x.data(), 1);
}

void add(double factor, std::span<const double> x, std::span<double> y) {
  daxpy_(narrow(std::ssize(x)), factor, x.data(), 1, y.data(), 1);
}

void add(float factor, std::span<const float> x, std::span<float> y) {
  saxpy_(narrow(std::ssize(x)), factor, x.data(), 1, y.data(), 1);
}

void rotate(Index n, double* x, double* y, double c, double s) {
  drot_(narrow(n), x, 1, y, 1, c, s);
}

void multiply_add(Op op, Block<double> a, Block<double> b, Block<double> c) {
  dgemm_(static_cast<char>(op), 'N', narrow(c.rows), narrow(c.columns), narrow(b.rows), 1, a.data, leading(a),
         b.data, leading(b), 1, c.data, leading(c), 1, 1);
}

void add_square(double factor, Op op, Block<double> a, Block<double> c) {
  dsyrk_('L', static_cast<char>(op), narrow(c.rows), narrow(op == Op::kPlain ? a.columns : a.rows), factor,
         a.data, leading(a), 1, c.data, leading(c), 1, 1);
}

void multiply_symmetric(Block<float> a, const float* x, float* y) {
  ssymv_('L', narrow(a.rows), 1, a.data, leading(a), x, 1, 0, y, 1, 1);
}

void multiply_symmetric(Block<double> a, const double* x, double* y) {
  dsymv_('L', narrow(a.rows), 1, a.data, leading(a), x, 1, 0, y, 1, 1);
}

bool cholesky(Block<double> a) {
  int info = 0;
  dpotrf_('L', narrow(a.rows), a.data, leading(a), info, 1);
  return info == 0;
}

void solve_triangular(Op op, Block<double> l, double* x) {
  dtrsv_('L', static_cast<char>(op), 'N', narrow(l.rows), l.data, leading(l), x, 1, 1, 1, 1);
}

void solve_cholesky(Block<double> l, double* x) {
  solve_triangular(Op::kPlain, l, x);
  solve_triangular(Op::kTransposed, l, x);
}

void solve_triangular_right(Block<double> l, Block<double> b) {
  dtrsm_('R', 'L', 'T', 'N', narrow(b.rows), narrow(b.columns), 1, l.data, leading(l), b.data, leading(b), 1,
         1, 1, 1);
}

std::vector<int> invert_independent(Block<double> a, double tolerance) {
  std::vector<int> pivots(a.rows);
  std::vector<double> work(2 * a.rows);
  int rank = 0;
  int info = 0;
  dpstrf_('L', narrow(a.rows), a.data, leading(a), pivots.data(), rank, tolerance, work.data(), info, 1);
  dpotri_('L', rank, a.data, leading(a), info, 1);
  pivots.resize(rank);
  for (int& pivot : pivots) --pivot;
  return pivots;
}

std::vector<double> singular_values(Block<double> a, Block<double> right) {
  std::vector<double> values(std::min(a.rows, a.columns));
  int info = 0;
  const auto call = [&](double* work, int work_size) {
    dgesvd_('N', 'S', narrow(a.rows), narrow(a.columns), a.data, leading(a), values.data(), nullptr, 1,
            right.data, leading(right), work, work_size, info, 1, 1);
  };
  double needed = 0;
  call(&needed, -1);
  std::vector<double> work(static_cast<std::size_t>(needed));
  call(work.data(), narrow(std::ssize(work)));
  if (info != 0) throw std::runtime_error("a singular value decomposition did not converge");
  return values;
}

}  // namespace les::data::dense
