"""Refit PhosLocValidate's built-in model: python -m benchmarks.fit_validate"""

from pathlib import Path

from benchmarks.datasets import load_matches
from openms_phosloc.methods.debunker import learning, model

ION_TRAP_SETS = ("velos_cid", "inspect_cid", "ascorepro_cid")
DOUBTFUL_SCAN = "scan=1302"


def real_phosphopeptides(load=load_matches):
    """The real ion-trap pS/pT matches, without the one of velos_cid that is probably wrong."""
    matches = (match for name in ION_TRAP_SETS for match in load(f"phospho/{name}"))
    return [match for match in matches if match.spectrum.header.native_id != DOUBTFUL_SCAN]


def fit():
    positives, negatives = real_phosphopeptides(), load_matches("unmodified/iontrap_cid")
    unmodified = learning.unmodified_examples(negatives)
    source = f"{len(negatives)} real unphosphorylated ion-trap spectra"
    classifier = learning.fit_classifier(
        learning.phosphorylated_examples(positives),
        unmodified,
        f"built in, from {len(positives)} real pS/pT and {source}",
        learning.chance_examples(positives),
    )
    return model.ValidationModel(classifier, learning.fit_null(unmodified, f"built in, from {source}"))


def main():
    path, fitted = Path(model.__file__).with_name("model.json"), fit()
    path.write_text(model.model_to_text(fitted))
    print(f"Wrote {path}: {fitted.classifier.fitted_to}.")


if __name__ == "__main__":
    main()
