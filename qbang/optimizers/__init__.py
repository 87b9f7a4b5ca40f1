"""The optimizers. They see only the estimator protocols; `qbang` exports their public names."""
