import numpy as np
import pandas as pd
import pytest
from oracle import Clinic

import addmalts as am


@pytest.fixture
def clinic():
    c = Clinic(150)
    c.data.loc[::5, "arm"] = "pump"
    return c


def test_control_gives_the_fit_of_two_arms_and_says_who_is_left_out(clinic, tmp_path, recwarn):
    clinic.data.loc[0, "age"] = np.nan  # a gap in another arm is no error
    with pytest.warns(am.AddMaltsWarning, match="30 ids with no row"):
        two = clinic.fit(clinic.data.query("arm != 'pump'"))
    chosen = clinic.fit(control="usual")
    pd.testing.assert_frame_equal(chosen.ate().tidy(), two.ate().tidy())
    assert chosen.dropped.to_dict() == dict.fromkeys(clinic.ids[::5], "in the other arm 'pump'")
    assert chosen.ate(clinic.data.age > 50).params.equals(two.ate("age > 50").params)
    chosen.save(tmp_path / "fit")
    for found in (chosen, chosen.ate_by("site"), am.load(tmp_path / "fit").sensitivity()):
        assert "units of these two arms; left out 30 of pump" in str(found.summary())
    assert not [w for w in recwarn if "pump" in str(w.message) or "no row" in str(w.message)]


def test_gaps_and_other_arms_are_reported_apart(clinic):
    clinic.data.loc[1, "arm"] = None
    with pytest.warns(am.AddMaltsWarning, match="Dropped 1 unit"):
        found = clinic.fit(control="usual", missing="drop")
    assert found.dropped.iloc[:2].tolist() == ["in the other arm 'pump'", "no value for arm"]
    assert "1 with missing values" in str(found.summary(for_paper=True))


def test_with_two_arms_either_label_will_do():
    c = Clinic()
    assert c.fit(treated=None, control="usual").params.equals(c.fit().params)
    numbered = c.data.assign(arm=1 * c.t)
    np.testing.assert_allclose(c.fit(numbered, treated=None, control=1).params, -c.fit().params)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "has 3 .*treated= and control="),
        ({"control": "usul"}, "control='usul' is not a value.*Did you mean 'usual'"),
        ({"control": "CGM"}, "both 'CGM'"),
        ({"control": "usual", "treated": None}, "Say which to compare"),
        ({"control": ["usual", "pump"]}, "is not a value"),
    ],
)
def test_wrong_arms_get_clear_errors(clinic, options, message):
    with pytest.raises(ValueError, match=message):
        clinic.fit(**options)


@pytest.mark.parametrize(
    ("control", "third", "warned"),
    [
        ("usual", "Usual ", True),
        ("placebo", "plaecbo", True),
        ("treatment A", "treatment B", False),
        ("insulin_10mg", "insulin_20mg", False),
        ("regular", "regular+aide", False),
    ],
)
def test_a_misspelt_arm_does_not_pass_for_a_third(clinic, recwarn, control, third, warned):
    clinic.fit(clinic.data.replace({"usual": control, "pump": third}), control=control)
    assert any("looks like" in str(w.message) for w in recwarn) == warned
