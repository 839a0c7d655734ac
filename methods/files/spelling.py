"""What people type in a method file where it wants something slightly different, and what to tell them."""

import re
import unicodedata

_POSITION = re.compile(r"at line (\d+), column (\d+)")
_ASCII_FOR = {"Zs": "an ordinary space", "Pi": 'a straight quotation mark (")', "Pf": 'a straight quotation mark (")'}
_ASCII_FOR |= {"Pd": "a hyphen (-)", "Sm": "a hyphen (-)", "Cf": "nothing: delete it"}


def toml_hint(text: str, message: str) -> str:
    """What is wrong with the line that the TOML reader's message names, where that can be told."""
    found = _POSITION.search(message)
    if found is None:
        return ""
    line, column = text.split("\n")[int(found[1]) - 1], int(found[2]) - 1
    for character in line[column : column + 1] + line[max(column - 1, 0) : column]:
        wanted = _ASCII_FOR.get(unicodedata.category(character)) or (
            'a straight quotation mark (")' * (character == "„")
        )
        if wanted and not character.isascii():
            name = unicodedata.name(character, "special character").lower()
            return f". There stands a {name}, as a word processor or a web page leaves it. Replace it with {wanted}"
    if re.match(r",\d", line[column:]) and line[:column][-1:].isdigit():
        return ". Write a decimal point, not a comma"
    if re.fullmatch(r"[^=]*=\s*", line[:column]) and line[column : column + 1].isalpha():
        return '. Text goes in quotation marks, such as "linear"; true and false are in lower case'
    if "=" in line[column:] and "=" not in line[:column]:
        return '. A name with spaces, commas or accents goes in quotation marks, such as "ethyl acetate" = 3.1'
    return ""
