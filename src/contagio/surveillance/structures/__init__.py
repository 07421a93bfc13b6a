"""The detection models, laid over a series and ready for the fitter."""
