"""The questions inside effects that the R package saved up to release 0.2, in today's form."""

from typing import Any

Question = dict[str, Any]


def upgraded(old: Question) -> Question:
    if "operation" in old:
        return old
    operation, arguments = _follow_up(old) if "of" in old else _plain_effect(old)
    return {"operation": operation, "arguments": arguments, "of": old.get("of")}


def _plain_effect(old: Question) -> tuple[str, Question]:
    """Its subgroup's fields stood beside the others."""
    if "range" in old:
        return "time_in_range", {"low": old["range"][0], "high": old["range"][1], "subset": old}
    if "functional" in old or "values" in old:
        return "effect_on", {"functional": old.get("functional", old), "subset": old}
    return "ate", {"estimand": old.get("estimand"), "subset": old}


def _follow_up(old: Question) -> tuple[str, Question]:
    match old:
        case {"member": place}:
            return "one_of", {"place": place}
        case {"follow_up": "ate_by"}:
            return "ate_by", {"by": old["variables"][0]}
        case {"follow_up": "projection"}:
            return "projection", {"terms": old["variables"]}
    return old["follow_up"], {key: old[key] for key in old if key not in ("follow_up", "of")}
