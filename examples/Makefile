# A study as a Makefile. Copy it beside your data and set these four.
RECORDINGS ?= recordings
OUTCOMES ?= outcomes.csv
CONFIG ?= study.toml
STUDY ?= study

ECGRISK ?= ecgrisk
# For `make slurm`, such as: --partition short --time 1:00:00
SLURM_OPTIONS ?=

ARGUMENTS = "$(RECORDINGS)" --study "$(STUDY)" --config "$(CONFIG)" \
	$(if $(OUTCOMES),--outcomes "$(OUTCOMES)")

.PHONY: run slurm status

# ecgrisk itself knows what is out of date, so make always asks it.
run: $(CONFIG)
	$(ECGRISK) run $(ARGUMENTS)

slurm: $(CONFIG)
	$(ECGRISK) slurm $(ARGUMENTS) $(SLURM_OPTIONS) --submit

status:
	$(ECGRISK) status --study "$(STUDY)"

# The table keeps its time unless its content changes, so your own rules can depend on it:
#
#   figure.pdf: figure.R $(STUDY)/markers.csv
#   	Rscript figure.R
$(STUDY)/markers.csv: run ;

$(CONFIG):
	$(ECGRISK) config > "$@.part" && mv "$@.part" "$@"
