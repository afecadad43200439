"""Find drivers, ours and other packages', through the `fesgait.drivers` entry point group."""

from importlib.metadata import entry_points

from fesgait.drivers.base import DeviceError, Driver

GROUP = "fesgait.drivers"


def driver_names() -> list[str]:
    return sorted(entry_points(group=GROUP).names)


def load_driver(name: str) -> type[Driver]:
    """Import the one driver asked for, so that a broken plugin harms only rigs that use it."""
    points = {point.value: point for point in entry_points(group=GROUP, name=name)}
    if len(points) != 1:
        raise DeviceError(
            f"{len(points)} installed packages offer the driver '{name}' "
            f"({', '.join(sorted(points))}). Install exactly one."
        )
    ((target, point),) = points.items()
    try:
        driver = point.load()
    except Exception as error:
        message = f"the driver '{name}' ({target}) failed to load: {error!r}. Reinstall it."
        raise DeviceError(message) from error
    if not (isinstance(driver, type) and issubclass(driver, Driver)):
        raise DeviceError(f"{target} is not a subclass of fesgait.drivers.base.Driver.")
    return driver
