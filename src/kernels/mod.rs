//! Transition densities: they turn a model's coefficients into expectations.
