"""The functions and results that `import cgq` offers."""
