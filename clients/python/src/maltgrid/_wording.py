"""Rewrites the coordinator's messages, which speak of flags, in terms of this package's arguments."""

from __future__ import annotations

import re
from typing import Mapping

# The arguments of maltgrid.sample that have PyMC's names, by the flag that each stands for.
SAMPLE_ARGUMENTS = {
    "warmup": "tune",
    "workers": "cores",
    "seed": "random_seed",
    "acceptance": "target_accept",
    "init": "initvals",
    "keep": "var_names",
    "omit": "var_names",
}

# Whole phrases, and what takes their place. They are applied in this order, before single flags are.
PHRASES = {
    r" \(see --help\)": "",
    r"\bunknown flag\b": "unknown argument",
    r'did you mean "(--[a-z-]+)"': r"did you mean \1",
    r"\bstandard input\b": "the data",
    r"(?<!coordinator )\bresume --draws (\w+)": r"resume(draws=\1)",
    r"\bsummary --effects\b": "summary(effects=True)",
    r"\bsummary --json has\b": "summary() has",
    r"\bwhich --json has\b": "which status() has",
    r"--family (\w+, \w+, )": r"--family, one of \1",
    r"--json has them all": "summary() has them all",
    # Starting values that Python holds reach the coordinator in a temporary file, whose name means nothing to the user.
    r"--init \S*init-\d+\.json": "--init",
    r"\S*init-(\d+)\.json": r"start \1",
}

# The words that messages give as a flag's value. Any other word after a flag goes on with the sentence.
CHOICES = (
    "logistic linear poisson negbinomial student gamma beta ordinal logit probit cloglog flat default point comma "
    "malt ghmc rhmc hmc mala nuts identity diag dense low-rank auto on off"
).split()

# Text that stays as it is: quotations, lines of a model's source, commands for a shell, and a flag that only serve and worker have.
VERBATIM = r'"(?:[^"\\\n]|\\.)*"|`[^`\n]*`|^ {4}.*|\b(?:coordinator [a-z-]+(?: \d+)?|worker)(?: --\S+(?: (?!--)\S+)?)+|--allow-native'
VALUE = rf"(?P<number>-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)|(?P<quoted>'[^'\n]*')|(?P<choice>{'|'.join(CHOICES)})|(?:FILE|COLUMN|NAME|URL|N)"
FLAG = re.compile(rf"{VERBATIM}|(?<![\w-])--(?P<flag>[A-Za-z][A-Za-z0-9-]*)(?:[ =](?:{VALUE})(?![\w-]))?", re.MULTILINE)


def reword(message: str, renamed: Mapping[str, str] | None = None) -> str:
    """Turns --until-ess 400 into until_ess=400. renamed has the arguments whose names are not those of their flags."""
    names = renamed or {}

    def as_argument(match: re.Match[str]) -> str:
        if match["flag"] is None:
            return match[0]
        name = names.get(match["flag"], match["flag"].replace("-", "_"))
        if match["choice"]:
            return f'{name}="{match["choice"]}"'
        value = match["number"] or match["quoted"]
        return f"{name}={value}" if value else f"`{name}`"

    for phrase, replacement in PHRASES.items():
        message = re.sub(phrase, replacement, message)
    # Two flags may stand for one argument, as --keep and --omit do for var_names.
    return re.sub(r"(`\w+`) (?:and|or) \1", r"\1", FLAG.sub(as_argument, message))
