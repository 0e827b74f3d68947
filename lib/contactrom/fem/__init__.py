"""Assembly with scikit-fem, traces on the contact boundary, and condensation."""
