"""A simulated trial of continuous glucose monitoring, with a known effect."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .. import wasserstein
from .._base.arrays import Floats
from .._base.messages import counted, show
from ..jdrf._layout import LABORATORY, PATIENTS, SIMULATED
from ._trial_model import SENSORS, Sensor, draw_patients

_NOTICE = (
    "These files are simulated, by addmalts.simulate.jdrf_trial(n={n}, seed={seed}, wear={wear}).\n"
    "They have the layout of the JDRF trial's download, but describe no real person.\n"
)


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedTrial:
    """Where a simulated trial was written, and the truth about it. Made by `jdrf_trial`.

    Attributes
    ----------
    folder : Path
        To pass to `addmalts.jdrf.load`.
    """

    folder: Path
    _patients: pd.DataFrame

    @property
    def no_overlap(self) -> pd.Series:
        """By id, the adults with severe hypoglycaemia, who resemble no treated patient."""
        return self._patients["no_overlap"].copy()

    def effects(self, levels: ArrayLike | None = None) -> pd.DataFrame:
        """Each patient's true effect on the long-run quantiles of glucose, in mg/dL.

        Glucose is cut at the limits of the patient's sensor. The effect holds until the controls
        cross over; from then on the arms do not differ. `jdrf_trial` has an example.

        Parameters
        ----------
        levels : array_like of shape (L,), optional

        Returns
        -------
        DataFrame of shape (n, L)
            Ids by levels, for all randomised patients.
        """
        from scipy.special import ndtri

        q = wasserstein.grid(levels)
        effects = self._effect_on(lambda sensor, *shape: sensor.glucose_at(ndtri(q), *shape))
        return effects.set_axis(pd.Index(q, name="level"), axis=1)

    def time_in_range_effects(self, low: float = 70, high: float = 180) -> pd.Series:
        """Each patient's true effect on the share of readings with ``low <= glucose <= high``.

        Parameters
        ----------
        low, high : float
            In mg/dL. Either may be infinite.

        Returns
        -------
        Series of shape (n,)
            By id, for all randomised patients. `jdrf_trial` has an example.
        """
        if not low <= high:
            raise ValueError(f"The range {low} to {high} is empty. Pass the lower bound first.")
        effects = self._effect_on(lambda sensor, *shape: sensor.share_between(low, high, *shape))
        return effects[0].rename("time_in_range")

    def _effect_on(self, measure: Callable[[Sensor, Floats, Floats], Floats]) -> pd.DataFrame:
        """By id, the change in a measure of a sensor and its wearers' centres and spreads."""
        changes = []
        for kind, wearers in self._patients.groupby("sensor"):
            without, seeing = (
                measure(SENSORS[kind], *np.hsplit(wearers[shape].to_numpy(), 2))
                for shape in (["centre_0", "spread_0"], ["centre_1", "spread_1"])
            )
            changes.append(pd.DataFrame(seeing - without, wearers.index))
        return pd.concat(changes).reindex(self._patients.index)

    def __repr__(self) -> str:
        return f"<Simulated trial: {counted(len(self._patients), 'patient')} in {self.folder}>"


def jdrf_trial(
    folder: str | PathLike[str], *, n: int = 451, seed: int = 0, wear: float = 0.05
) -> SimulatedTrial:
    """Write a simulated trial in the file layout of the JDRF download.

    Seeing the sensor lowers high glucose a little, and far more in patients aged 55 and over
    whose HbA1c is 8% or less. The effect is made up, and says nothing about real sensors.
    Patients wear three kinds of sensor, with the shares, intervals and limits of the real trial.

    Parameters
    ----------
    folder : path
        Created if need be. An earlier simulated trial in it is replaced; other data never are.
    n : int
        The number of patients, from 10.
    seed : int
    wear : float
        Everyone wears a sensor for five set weeks. This is the chance of wearing one in any
        other week, for those who may see it. The default writes about 200 MB.

    Returns
    -------
    SimulatedTrial

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     truth = jdrf_trial(folder, n=10)
    >>> truth.effects([0.05, 0.5, 0.95]).shape
    (10, 3)
    >>> bool(truth.time_in_range_effects(70, 180).mean() > 0)
    True
    """
    from ._trial_files import write_trial

    for name, number, least in (("n", n, 10), ("seed", seed, 0)):
        if not isinstance(number, Integral) or number < least:
            raise ValueError(f"{name} must be a whole number from {least}, not {show(number)}.")
    if not (isinstance(wear, Real) and 0 <= float(wear) <= 1):
        raise ValueError(f"wear must be a probability from 0 to 1, not {show(wear)}.")
    root = Path(folder).expanduser()
    tables = root / "DataTables"
    _protect_real_data(root, tables)
    tables.mkdir(parents=True, exist_ok=True)
    (tables / "SIMULATED.txt").write_text(_NOTICE.format(n=n, seed=seed, wear=wear))
    rng = np.random.default_rng(seed)
    patients = draw_patients(n, rng)
    write_trial(tables, patients, wear, rng)
    return SimulatedTrial(root, patients)


def _protect_real_data(root: Path, tables: Path) -> None:
    patient_table = tables / f"{PATIENTS}.csv"
    if patient_table.is_file() and SIMULATED.encode() in patient_table.read_bytes().split(b"\n")[0]:
        return
    for place in (root, tables):
        for pattern in (f"{PATIENTS}*", f"{LABORATORY}*", "tblADataRTCGM*"):
            for file in place.glob(pattern):
                raise FileExistsError(
                    f"{str(file)!r} may be real trial data. Write the simulated trial to another "
                    "folder."
                )
