"""Training a model on files."""

from erpstudio.analysis.dataset import Dataset
from erpstudio.decoding.model import Fitted, Model
from erpstudio.progress import Progress, silent


def train_model(dataset: Dataset, progress: Progress = silent) -> Model:
    """Fit a decoder to each phase."""
    recipe, phases = dataset.recipe, {}
    for done, (phase, trials) in enumerate(dataset.trials.items()):
        progress("Training", done, len(dataset.trials))
        phases[phase] = Fitted(recipe.fit(trials, phase, dataset.eyes), trials.data.shape[2], len(trials))
    progress("Training", len(phases), len(phases))
    return Model(
        method=recipe.method_name,
        paradigm=recipe.paradigm,
        processing=recipe.processing,
        phases=phases,
        events=dataset.events,
        ignored=dataset.ignored,
        simulated=dataset.simulated,
        fingerprints=dataset.fingerprints,
    )
