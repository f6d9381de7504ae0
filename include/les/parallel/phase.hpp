#pragma once

namespace les::parallel {

/// A named part of the work, timed by PETSc's -log_view. Phases are all registered at start-up, since the log
/// needs the same list on every rank.
class Phase {
 public:
  enum Name : unsigned char {
    kQuantize,
    kStandardize,
    kCompress,
    kLoadColumns,
    kSweep,
    kAccelerate,
    kNewton,
    kFactorize,
    kKrylov,
    kRadial,
    kResidual,
    kCertify,
    kScreenNear,
    kScreenAll,
    kDf,
    kPredict,
    kCount
  };
  /// The phase lasts as long as this object.
  explicit Phase(Name name);
  ~Phase();
  Phase(const Phase&) = delete;
  Phase& operator=(const Phase&) = delete;

  static void register_all();

 private:
  Name name_;
};

/// Adds to the floating-point operations that -log_view reports.
void count_flops(Index count);

}  // namespace les::parallel
