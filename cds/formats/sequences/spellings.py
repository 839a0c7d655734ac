"""The words by which ChemStation, OpenLab, Empower, Chromeleon and LabSolutions users head and fill their sheets.

They come from the vendors' help pages and from general knowledge of these systems, not from real exports. Headers are
compared by their letters and digits alone, so `Dil. Factor` is written here as `dilfactor`.
"""

import re
from functools import lru_cache

from methods.names import letters_and_digits


@lru_cache(maxsize=4096)
def letters(label: str) -> str:
    return letters_and_digits(label.replace("%", "pct"))


def _by_spelling(meanings: dict[str, str]) -> dict[str, str]:
    return {word: meaning for meaning, words in meanings.items() for word in (letters(meaning), *words.split())}


# Columns that mean the same under every method.
FIXED = _by_spelling(
    {
        "name": "sample samplename injectionname",
        "type": "sampletype injectiontype injtype",
        "vial": "position pos vialposition vialno vialnumber location samplelocation viallocation platewell",
        "file": "files datafile filename datafilename",
        "injections": "noofinjections numberofinjections ofinjections ofinjs ofinj noofinjs noofinj injs injlocation "
        "injvial injloc injectionspervial injectionsvial injpervial replicates ofreplicates",
        "lims_id": "lims limsid1",
        "injected_at": "injecttime injectiontime injectiondate injectiondatetime injdatetime dateacquired acquired",
        "comment": "comments note notes remark remarks description",
    }
)
AFTER_HASH = {
    *(word for word, column in FIXED.items() if column in ("name", "type", "file", "injections", "lims_id")),
    "vial", "position", "vialposition", "vialno", "vialnumber",
} - {"replicates"}  # fmt: skip
# Columns that say something about a row's other cells.
QUALIFYING = _by_spelling({"function": "", "sample_id": "", "tray": "trayname trayno rack", "status": "runstatus"})
# Columns that enter the calculation, by the name of the method's input that takes them.
FACTORS = _by_spelling(
    {
        "level": "callevel calibrationlevel stdlevel levelno",
        "dilution": "dil dilfactor dilutionfactor",
        "multiplier": "multiplicationfactor",
        "sample_amount": "sampleamt sampleweight samplewt weight",
        "internal_standard": "istdamount istdamt intstd intstdamount isamount internalstandardamount",
    }
)
VOLUME = "injection volume"
# Columns that our method sets once for the whole sequence. They matter where the rows differ in them.
SETTINGS = _by_spelling(
    {
        VOLUME: "volume injvol injvolume injectionvol volumeul injvolul injectionvolumeul",
        "instrument method": "method methodname methodfile acqmethod acquisitionmethod program methodset "
        "methodsetreportmethod methodsetreportorexportmethod",
        "processing method": "procmethod damethod dataanalysismethod quantmethod",
        "injector": "injectorlocation injectionsource injsource",
        "run time": "",
    }
)
# Columns that only the other system can act on. They are ignored, and the user is told so.
IGNORED = {
    "updaterf", "updatert", "calinterval", "interval", "runtype", "bracket", "labelreference",
    "line", "seqline", "no", "nr", "row", "label", "sampleinfo", "sampleinformation", "sampledescription", "operator",
    "analyst", "reportoutput", "reportformatfile", "reportmethod", "exportmethod", "processing", "analysistype",
    "datacomment", "replicateid", "limsid2", "limsid3", "barcode", "action",
}  # fmt: skip

# For each word, our types in order of preference: the first that the method has is taken.
_TYPES = {
    "sample": "unknown unk smp unspiked samples",
    "standard": "std cal calib calibration calstd calstandard calibrationstandard calibrant standards",
    "check": "checkstandard checkstd qccheck validate validation",
    "control": "controlsample controls ctrl qualitycontrol",
    "blank": "blk blankrun doubleblank solventblank",
    "spike addition": "spike spiked",
    "suitability check": "suitability syssuit systemsuitability sst",
}
TYPES = {word: tuple(ours.split()) for ours, words in _TYPES.items() for word in (ours.split()[0], *words.split())}
# Empower's functions that inject nothing.
OTHER_FUNCTIONS = {
    "equilibrate", "conditioncolumn", "clearcalibration", "calibrate", "quantitate", "report", "export", "pause",
    "purgeinj", "purgedet", "wetprime", "summarizecustomfields",
}  # fmt: skip
BROKEN_OFF = {"interrupted", "aborted", "failed", "error"}  # of a row's status
DATA_SUFFIXES = (".D", ".d", ".dx", ".gcd", ".cdf", ".CDF")
UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]\s*$")


@lru_cache(maxsize=1024)
def factor_meant(label: str) -> str | None:
    """The header may carry a unit, and a number: OpenLab has five dilution factors and five multipliers."""
    return FACTORS.get(re.sub(r"[1-9]$", "", letters(UNIT.sub("", label))))


def type_word(text: str) -> str:
    """Without LabSolutions' codes, as in `1:Standard:(I)`, and Empower's verb, as in `Inject Standards`."""
    return letters(re.sub(r"^\d+\s*:|:?\s*\(\w\)$|^inject(\s+immediate)?\b", "", text.strip().lower()))
