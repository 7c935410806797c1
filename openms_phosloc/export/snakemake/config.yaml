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
# For the quantities: the study's consensusXML file, its design, and further options of PhosLocQuantify.
consensus: null
design: null
quantify_options: {}
threads: 1
mem_mb: 2000
# Minutes.
runtime: 30
