"""What can be proved about a model. docs/method-analysis.md states each theorem and its hypotheses."""
