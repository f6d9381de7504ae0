#pragma once

#include <span>
#include <vector>

#include "les/parallel/index.hpp"

/// Small dense algebra, by BLAS and LAPACK. Matrices are column-major, and triangles are the lower ones.
namespace les::data::dense {

/// A window on a matrix that it does not own.
template <class T>
struct Submatrix {
  T* data;
  Index rows;
  Index columns;
  Index stride;

  T& operator()(Index i, Index j) const { return data[i + j * stride]; }
  [[nodiscard]] Submatrix part(Index row, Index column, Index n_rows, Index n_columns) const {
    return {data + row + column * stride, n_rows, n_columns, stride};
  }
};

template <class T>
Submatrix<T> as_matrix(std::vector<T>& values, Index rows, Index columns) {
  values.resize(rows * columns);
  return {values.data(), rows, columns, rows};
}

enum class Op : bool { kPlain, kTransposed };

double dot(std::span<const double> x, std::span<const double> y);
double dot(std::span<const float> x, std::span<const float> y);
/// Safe from overflow and underflow; NaN if an entry is.
double norm(std::span<const double> x);
/// y += factor x.
void add(double factor, std::span<const double> x, std::span<double> y);
void add(float factor, std::span<const float> x, std::span<float> y);
/// (x, y) becomes (c x + s y, c y - s x).
void rotate(Index n, double* x, double* y, double c, double s);

/// c += op(a) b.
void multiply_add(Op op, Submatrix<double> a, Submatrix<double> b, Submatrix<double> c);
/// The triangle of c += factor op(a) op(a)'.
void add_square(double factor, Op op, Submatrix<double> a, Submatrix<double> c);
/// y = a x, from the triangle of a symmetric a.
void multiply_symmetric(Submatrix<float> a, const float* x, float* y);
void multiply_symmetric(Submatrix<double> a, const double* x, double* y);

/// Cholesky factorisation in place; false when a is not positive definite.
bool cholesky(Submatrix<double> a);
/// x becomes (l l')^-1 x.
void solve_cholesky(Submatrix<double> l, double* x);
/// x becomes op(l)^-1 x.
void solve_triangular(Op op, Submatrix<double> l, double* x);
/// b becomes b l'^-1.
void solve_triangular_right(Submatrix<double> l, Submatrix<double> b);
/// Picks a largest independent set of the positive semidefinite a's rows, and leaves the inverse on that set
/// in a's leading triangle. A pivot below `tolerance` counts as zero.
std::vector<int> invert_independent(Submatrix<double> a, double tolerance);
/// The eigenvalues of the symmetric a, which becomes its eigenvectors; none on failure.
std::vector<double> diagonalize(Submatrix<double> a);
/// The singular values of a, falling, and as many right singular vectors, in the rows of `right`. Spoils a.
std::vector<double> singular_values(Submatrix<double> a, Submatrix<double> right);

}  // namespace les::data::dense
