"""A density or an integrand to panels and samples, so that no mass that matters is missed."""
