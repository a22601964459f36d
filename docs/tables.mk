# Pattern rules for cgq tables. Copy this file, and add `include tables.mk` to your Makefile.
#
#   tables/WEIGHT_PARAMETERS_nN.csv or .json     tables/scaled-chi_m160_n17.csv
#
# Each part after the weight is a name and a value: m160, alpha-0.5, digits30. Where the name ends
# in a digit or the value starts with a letter, put @ between them: df1@5, kind@radau.
#
# cgq replaces its output only once it is whole, so a failed or killed run leaves no partial table.

CGQ ?= cgq

cgq_weight = $(firstword $(subst _, ,$(1)))
cgq_flags = $(shell printf '%s\n' $(foreach part,$(wordlist 2,99,$(subst _, ,$(1))),'$(part)') | \
    sed -E "/@/!s/^[a-z]+(-[a-z]+)*/&@/; s/^n@(.*)/-n '\1'/; s/^([^@]*)@$$/--\1/; s/^([^@]*)@(.*)/'--\1=\2'/")

# The weight's own file, wherever cgq finds it, with any spaces in its path escaped.
cgq_file = $(shell $(CGQ) weights --path '$(call cgq_weight,$(1))' 2>/dev/null | sed 's/ /\\ /g')

define cgq_recipe
@mkdir -p '$(@D)'
$(CGQ) rule -q --weight '$(call cgq_weight,$*)' $(call cgq_flags,$*) -o '$@'
endef

.SECONDEXPANSION:

tables/%.csv: $$(call cgq_file,$$*) | $(CGQ_READY)
	$(cgq_recipe)

tables/%.json: $$(call cgq_file,$$*) | $(CGQ_READY)
	$(cgq_recipe)
