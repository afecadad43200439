"""The picture of a channel of EMG, with what the detector found in it."""

from pathlib import Path

from matplotlib.figure import Figure

from fesgait.analysis.emg.onsets import Onsets
from fesgait.drivers.readers.errors import FileError
from fesgait.drivers.readers.signals import Channel


def save_onsets_plot(channel: Channel, found: Onsets, path: Path) -> None:
    figure = Figure(figsize=(13, 5), dpi=100, layout="constrained")
    raw, envelope = figure.subplots(2, 1, sharex=True)
    raw.plot(channel.time_s, channel.values, color="#52606d", linewidth=0.4)
    envelope.plot(found.time_s, found.envelope, color="#0072b2", linewidth=1, label="envelope")
    for axes in (raw, envelope):
        spans = [
            (on, (channel.time_s[-1] if off is None else off) - on) for on, off in found.bursts
        ]
        across = axes.get_xaxis_transform()
        axes.broken_barh(spans, (0, 1), transform=across, color="#e69f00", alpha=0.2, label="burst")
        axes.vlines(found.onsets_s, 0, 1, "#cf1124", transform=across, linewidth=1, label="onset")
        axes.spines[["top", "right"]].set_visible(False)
    raw.set_title(f"{channel.path.name}: {channel.name}", parse_math=False)
    raw.set_ylabel(f"Raw ({channel.unit})" if channel.unit else "Raw", parse_math=False)
    envelope.set(xlabel="Time (s)", ylabel="r.m.s.", ylim=(0, None))
    figure.legend(*envelope.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    try:
        figure.savefig(path, metadata={"Software": "fesgait"}, format="png")
    except OSError as error:
        raise FileError(path, 0, f"cannot be written ({error.strerror}). Choose another.") from None
