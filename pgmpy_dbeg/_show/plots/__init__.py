"""The pictures. Only this package imports matplotlib, and `labels` and `placement` do not."""
