"""The methods paragraph, from the settings that were really used."""

from erpstudio import __version__
from erpstudio.analysis.display import along
from erpstudio.analysis.evaluation import GAZE_SHIFT
from erpstudio.analysis.report.contents import Contents
from erpstudio.analysis.results import Evaluation
from erpstudio.analysis.splits import SPLITS
from erpstudio.analysis.variants import default_options, option_text
from erpstudio.decoding.recipe import Recipe
from erpstudio.processing.filters import design_filter
from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.preprocessing import Preprocessing


def methods_paragraphs(contents: Contents) -> list[str]:
    """Describe the data, its processing, the decoders and their validation."""
    qualities, averages = contents.qualities, contents.averages
    rates = " and ".join(f"{rate:g}" for rate in sorted({one.sfreq for one in qualities}))
    whose = f" from {_count(averages.n_participants, 'participant')}" if averages else ""
    text = [
        f"{_count(len(qualities), 'file')} of {'SIMULATED ' * contents.simulated}EEG{whose}, sampled at {rates} Hz, "
        f"{'were' if len(qualities) > 1 else 'was'} analysed with ERP Studio {__version__}."
    ]
    if averages:
        text.append(f"The analysis used {_count(len(averages.ch_names), 'electrode')}.")
        text += _processing(averages.processing, contents)
    paragraphs = [" ".join(text)]
    if evaluation := contents.evaluation:
        recipes = {result.label: result.recipe for result in evaluation.results}.values()
        own = averages.processing if averages else None
        decoders = [_decoder(recipe, own, contents) for recipe in recipes]
        paragraphs += [*decoders, _validation(evaluation)]
    if study := contents.electrodes:
        measure = along(next(iter(study.phases.values())).ranked_by, "electrodes")
        paragraphs.append(
            f"For the electrodes, {study.recipe.method_name} was validated again. {study.description} In each fold the "
            f"electrodes were ranked on the training data alone, by {measure}, and the model was trained anew on the "
            "best of them and on each headset's. Permutation importance is the rise in class-balanced cross-entropy "
            "when an electrode or a stretch of time is swapped between test rows; it ranked nothing."
        )
    return paragraphs


def citations(contents: Contents) -> list[str]:
    """Return the sources of the methods that were used."""
    results = contents.evaluation.results if contents.evaluation else []
    return list(dict.fromkeys(f"{one.method}: {one.recipe.method.citation}" for one in results))


def _count(n: int, noun: str) -> str:
    return f"{n} {noun}{'s' * (n != 1)}"


def _processing(settings: Preprocessing, contents: Contents) -> list[str]:
    reference = settings.reference
    named = {"recorded": "The recorded reference was kept.", "average": "The reference was the electrodes' average."}
    text = [
        named[reference] if isinstance(reference, str) else f"The reference was the mean of {' and '.join(reference)}."
    ]
    continuous = [one for one in contents.qualities if one.seconds is not None]
    if len(continuous) < len(contents.qualities):
        text.append("Stored epochs and averages were not filtered again.")
    if continuous:
        rate, bare = max(one.sfreq for one in continuous), settings.changed(l_freq=None, h_freq=None, notch=False)
        low_pass = len(design_filter(bare.changed(h_freq=settings.h_freq), rate, None)) > 0
        notch = len(design_filter(bare.changed(notch=settings.notch), rate, None)) > 0
        edges = [f"high-pass at {settings.l_freq:g} Hz"] if settings.l_freq else []
        edges += [f"low-pass at {settings.h_freq:g} Hz"] if low_pass else []
        filters = [f"causal Butterworth filters of order {settings.order} ({', '.join(edges)})"] * bool(edges)
        filters += ["a mains notch"] * notch
        text.append(f"The signal passed through {' and '.join(filters)}." if filters else "No filter was applied.")
    for phase, average in contents.averages.phases.items() if contents.averages else ():
        times, name = (
            next(iter(average.values())).times,
            f"{phase.capitalize()} epochs" if len(settings.epochs) > 1 else "Epochs",
        )
        corrected = settings.epochs[phase].baseline and times[0] < 0
        text.append(
            f"{name} ran from {1e3 * times[0]:.0f} to {1e3 * times[-1]:.0f} ms, "
            f"{'less the mean before the marker' if corrected else 'with no baseline correction'}.".replace(" -", " −")
        )
    if settings.reject_uv and continuous:
        n_rejected, n = (sum(getattr(one, name) or 0 for one in continuous) for name in ("n_rejected", "n_trials"))
        text.append(
            f"Epochs over {settings.reject_uv:g} µV peak to peak, or with lost samples, were left out of averages "
            f"({n_rejected} of {n})."
        )
    return text


def _decoder(recipe: Recipe, shown: Preprocessing | None, contents: Contents) -> str:
    protocol: Protocol = contents.request.protocol
    options = default_options(recipe.method_name, protocol) | dict(recipe.options)
    settings = ", ".join(f"{name}={option_text(value)}" for name, value in options.items())
    text = f"Decoder {recipe.method_name}{f' ({settings})' * bool(settings)}. {recipe.method.summary.rstrip('.')}."
    if contents.request.window:
        text += " It read {:g} to {:g} s.".format(*contents.request.window)
    if shown:
        changes = [
            f"{name}={option_text(value)}"
            for name, value in recipe.processing
            if name != "epochs" and value != getattr(shown, name)
        ]
        for phase, spec in recipe.processing.epochs.items():
            changes += [
                f"{name}={option_text(value)}" for name, value in spec if value != getattr(shown.epochs[phase], name)
            ]
        if changes:
            text += f" Its input was prepared with {', '.join(dict.fromkeys(changes))}."
    return text


def _validation(evaluation: Evaluation) -> str:
    first = evaluation.results[0]
    text = (
        f"{evaluation.description} Averaging, tuning and tree building took place inside each fold."
        f"{' Rejected test trials were scored too.' * (first.rows == 'trials')} "
        "Intervals are 95% jackknife t intervals over the participants, runs or stretches of time that were tested, "
        "widened where necessary to Wilson's interval for the number of test rows"
        f"{'' if evaluation.split == SPLITS['time'] else ', halved because the folds share their data'}."
    )
    if first.permutation:
        text += (
            f" For the p-value the whole validation was repeated {first.permutation.n} times, with labels shuffled "
            "within each run or, for averages, each participant."
        )
    if first.windows:
        text += f" Bits per minute follow Wolpaw's formula, with {GAZE_SHIFT:g} s between one window and the next."
    return text
