"""The remedies in messages, spelled for R. The rest of a message stays as it is."""

import re

PHRASES = {
    "with .astype(int) or .astype(str)": "with as.integer() or as.character()",
    "Convert it with pd.to_numeric": "Convert it with as.numeric()",
    "convert it with pd.to_numeric": "convert it with as.numeric()",
    "use .astype('category')": "use factor()",
    "Use pd.to_datetime on it": "Use as.Date() or as.POSIXct() on it",
    "use Distributions.from_samples": "use distributions_from_samples()",
    "must be True or False": "must be TRUE or FALSE",
    "bias_correction=True": "bias_correction=TRUE",
    "dayfirst=True": "dayfirst=TRUE",
    "dayfirst=False": "dayfirst=FALSE",
    "keep_repeats=True": "keep_repeats=TRUE",
    "must be True, False or None": "must be TRUE, FALSE or NULL",
    "np.linspace(0.01, 0.99, 99)": "seq(0.01, 0.99, 0.01)",
    "join them with pd.concat": "join them with rbind()",
    "See .attrs['files']": "See the attribute 'files'",
    "keep the ids in the index or name them with id=": "pass the ids apart, as ids=",
    "with pd.qcut": "with cut()",
    "Pass anything computed as a Series.": "Pass anything computed in a formula.",
    "Pass the column as a Series": "Pass the column as ~predicted",
    "against wear()": "against cgm_wear()",
    "with period(), or with Distributions.from_readings": "with cgm_period()",
    "Index it by id, as in patients.set_index('id').visit": "Name its dates by id",
    "See .counts": "See $counts",
    "See .excluded": "See $excluded",
    "see .unmatched": "see unmatched_units()",
    "use .weights": "use weights()",
    "from overlap().index": "from overlap()",
    "call .drop_duplicates()": "call unique()",
    "use Distributions.from_readings": "use distributions_from_readings()",
    "so their effects are NaN": "so their effects are NA",
    "set it to NaN": "set it to NA",
    "a function or a Series": "a function or a vector",
    "a mapping from each covariate to its weight": "a named vector of each covariate's weight",
    "a file from Results.save": "a file from save_addmalts()",
}


def in_r_terms(text: str, latex: bool = False) -> str:
    """The text with each Python idiom of `PHRASES` replaced, also across a line break."""
    for python, r in PHRASES.items():
        if latex:
            python, r = (re.sub("([_$])", r"\\\1", words) for words in (python, r))
        pattern = r"\s+".join(map(re.escape, python.split()))
        text = re.sub(pattern, r.replace("\\", r"\\"), text)
    return text
