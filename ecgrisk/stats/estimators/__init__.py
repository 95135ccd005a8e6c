"""Estimators on arrays with no missing values. Each is tested against R.

They are written here because statsmodels and scipy.stats take two seconds each to import, and
statsmodels' Cox model has no Firth penalty and is some fifty times slower on a large cohort.
"""
