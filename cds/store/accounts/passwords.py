"""Which passwords are accepted."""

from cds.errors import InputError

PASSWORD_LENGTHS = range(10, 1025)
# zxcvbn (Wheeler, USENIX Security 2016) estimates how many guesses a password takes. Its score 2 means over a million.
_LOWEST_SCORE = 2
_LONGEST_ESTIMATED = 72  # the library's own limit


def require_usable(password: str, user_name: str) -> None:
    from zxcvbn import zxcvbn  # lazy: it loads its word lists

    if len(password) not in PASSWORD_LENGTHS or not password.isprintable():
        raise InputError(f"a password has {PASSWORD_LENGTHS[0]} to {PASSWORD_LENGTHS[-1]} printable characters")
    own_words = [user_name, *user_name.split(), "cds-gc", "chromatography"]
    if zxcvbn(password[:_LONGEST_ESTIMATED], user_inputs=own_words)["score"] < _LOWEST_SCORE:
        raise InputError(
            "this password is too easy to guess. Avoid repeated letters, rows of keys, common passwords and your "
            "own name. Three or four unrelated words make a good one"
        )
