"""The estimators, their options, and the one way through a fit."""
