"""Step 1, from a closed form, moments or a density; and the kinds of rule, which change its result."""
