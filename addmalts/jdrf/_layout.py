"""The names in the download, shared by the loader and the simulated trial."""

PATIENTS = "tblAPtSummary"
LABORATORY = "tblALabHbA1c"
BASELINE = "tblADataRTCGM_Blind_Baseline"
CONTROL_BLINDED = "tblADataRTCGM_Blind_ControlGroup"
CONTROL_UNBLINDED = "tblADataRTCGM_Unblinded_ControlGroup"
TREATED_UNBLINDED = "tblADataRTCGM_Unblinded_RTCGMGroup"
READINGS = (BASELINE, CONTROL_BLINDED, CONTROL_UNBLINDED, TREATED_UNBLINDED)
# Tables that are cut into files numbered from 1.
PARTS = {CONTROL_UNBLINDED: 5, TREATED_UNBLINDED: 12}

TREATED, CONTROL = "RT-CGM", "Control"
RANDOMISATION_VISIT, WEEK_26_VISIT = "Randomization", "Phase 1: 26 week"
# Each visit's name in the laboratory table, by its planned week since randomisation.
VISITS = {13: "Phase 1: 13 week", 26: WEEK_26_VISIT, 39: "Phase 2: 13 week", 52: "Phase 2: 26 week"}
# By the trial's notes, these control patients could see the readings that are filed as blind.
NOT_BLINDED = (148, 225)
# A column that only the patient table of a simulated trial has, so that no copy can lose it.
SIMULATED = "Simulated"
