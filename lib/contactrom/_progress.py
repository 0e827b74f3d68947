"""Progress bars for long work."""

from typing import Any

from tqdm import tqdm


def progress_bar(label: str, total: int | None, shown: bool, delay: float = 0.0) -> Any:
    """Return a bar that appears after `delay` seconds. TQDM_DISABLE=1 turns all of them off."""
    hidden: dict[str, Any] = {} if shown else {"disable": True}
    return tqdm(desc=label, total=total, leave=False, delay=delay, **hidden)
