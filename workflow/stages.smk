# Every rule of lctl, as a module: an included file would share its names with the user's Snakefile.

# A folder from the first release includes this file alone, and calls its scan `scan`.
_lctl_scan = globals().get("_lctl_scan") or scan
config.clear()
config.update(_lctl_scan.config.model_dump(mode="json"))


module _lctl:
    snakefile:
        "rules/all.smk"
    config:
        {"scan": _lctl_scan, "all_rules": rules}


use rule * from _lctl


# The user's own rules get lctl's helpers, under each name that the user has not taken.
# An earlier workflow in this process may have left its own behind.
_lctl_left = globals().get("_lctl_helpers", {})
_lctl_helpers = {
    name: helper
    for name, helper in vars(_lctl).items()
    if name == "target" or globals().get(name) is _lctl_left.get(name)
    if not name.startswith("_")
}
globals().update(_lctl_helpers)
