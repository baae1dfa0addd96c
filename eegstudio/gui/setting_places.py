"""Messages name settings as the command line does; this says where the window has them."""

import re

from eegstudio.study.settings import all_settings

_KEY = re.compile(r"\b[a-z]+\.[a-z_]+\b")


def with_setting_places(message: str) -> str:
    known = all_settings() if _KEY.search(message) else {}
    named = [known[key] for key in dict.fromkeys(_KEY.findall(message)) if key in known]
    places = [f"{s.key} is under Edit ▸ Settings ▸ {s.section.TITLE} ▸ {s.label}." for s in named]
    return "\n".join([message, "", *places]) if places else message
