"""Figures, HTML and Markdown. This layer reads results and computes no statistic."""
