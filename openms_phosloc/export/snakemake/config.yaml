# Defaults. Override them with --config NAME=VALUE or --configfile.
samples: samples.tsv
results: results
tool: PhosLoc
# An INI file for the tool, as -write_ini writes it.
ini: null
# Options of the tool, which overrule the INI file: {activation: ETD, force: true}
options: {}
# The FASTA that was searched, and further options of PhosLocSites: {window: 15}
database: null
site_options: {}
# With a design the intensities are measured, unless a consensusXML file has them already.
design: null
consensus: null
# Further options of PhosLocStudy or, with a consensusXML file, of PhosLocQuantify.
quantify_options: {}
# Cores for each run's job, and for the job of the whole study.
threads: 1
study_threads: 4
mem_mb: 2000
# Minutes.
runtime: 30
