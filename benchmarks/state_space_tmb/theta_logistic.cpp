// The θ-scaled θ-logistic with lognormal counting error and a flat prior on the first state.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(log_count);
  DATA_INTEGER(gompertz);
  PARAMETER(theta);
  PARAMETER(log_alpha);
  PARAMETER(log_K);
  PARAMETER(log_sigma);
  PARAMETER(log_tau);
  PARAMETER_VECTOR(state);

  int steps = state.size() - 1;
  vector<Type> before = state.head(steps), after = state.tail(steps);
  vector<Type> pull = before - log_K;
  if (!gompertz) pull = ((theta * pull).exp() - Type(1)) / theta;
  vector<Type> expected = before - exp(log_alpha) * pull;
  return -dnorm(after, expected, exp(log_sigma), true).sum() - dnorm(log_count, state, exp(log_tau), true).sum();
}
