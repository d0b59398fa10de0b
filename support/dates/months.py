"""The names of the months in the main European languages, for a cell that holds nothing else."""

import unicodedata
from functools import cache

# Where an abbreviation fits two languages, the earlier one prevails: "mar" is March, not the Finnish "marraskuu".
_NAMES_BY_LANGUAGE = {
    "English": "january february march april may june july august september october november december",
    "German": "januar februar märz april mai juni juli august september oktober november dezember",
    "French": "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "Spanish": "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "Italian": "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "Portuguese": "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "Dutch": "januari februari maart april mei juni juli augustus september oktober november december",
    "Swedish": "januari februari mars april maj juni juli augusti september oktober november december",
    "Danish": "januar februar marts april maj juni juli august september oktober november december",
    "Norwegian": "januar februar mars april mai juni juli august september oktober november desember",
    "Polish": "styczeń luty marzec kwiecień maj czerwiec lipiec sierpień wrzesień październik listopad grudzień",
    "Czech": "leden únor březen duben květen červen červenec srpen září říjen listopad prosinec",
    "Romanian": "ianuarie februarie martie aprilie mai iunie iulie august septembrie octombrie noiembrie decembrie",
    "Hungarian": "január február március április május június július augusztus szeptember október november december",
    "Turkish": "ocak şubat mart nisan mayıs haziran temmuz ağustos eylül ekim kasım aralık",
    "Russian": "январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь",
    "Ukrainian": "січень лютий березень квітень травень червень липень серпень вересень жовтень листопад грудень",
    "Greek": (
        "ιανουάριος φεβρουάριος μάρτιος απρίλιος μάιος ιούνιος ιούλιος αύγουστος σεπτέμβριος οκτώβριος νοέμβριος "
        "δεκέμβριος"
    ),
    "Finnish": (
        "tammikuu helmikuu maaliskuu huhtikuu toukokuu kesäkuu heinäkuu elokuu syyskuu lokakuu marraskuu joulukuu"
    ),
}
# Regional names, and abbreviations that are not the start of a name.
_OTHER_SPELLINGS = {"jänner": 1, "feber": 2, "maerz": 3, "mrz": 3, "mrt": 3, "setiembre": 9}

MIN_ABBREVIATION_LENGTH = 3


def month_number(name: str) -> int | None:
    """Return the month, from 1, that a name such as "März", "MAGGIO" or "févr." stands for, or None if it is none."""
    return _month_by_spelling().get(_plain_letters(name))


def _plain_letters(name: str) -> str:
    """Return a name in lower case, without accents or a final point."""
    # Going by way of capitals makes the Turkish dotless i an ordinary one.
    decomposed = unicodedata.normalize("NFKD", name.upper().casefold())
    return "".join(letter for letter in decomposed if not unicodedata.combining(letter)).rstrip(".")


@cache
def _month_by_spelling() -> dict[str, int]:
    """Map every name, and every abbreviation that fits only one month of its language, to the month's number."""
    full_names = {_plain_letters(name): number for name, number in _OTHER_SPELLINGS.items()}
    abbreviations: dict[str, int] = {}
    for text in _NAMES_BY_LANGUAGE.values():
        names = _plain_letters(text).split()
        for number, name in enumerate(names, start=1):
            full_names[name] = number
            for length in range(MIN_ABBREVIATION_LENGTH, len(name)):
                start = name[:length]
                if sum(other.startswith(start) for other in names) == 1:
                    abbreviations.setdefault(start, number)
    return abbreviations | full_names
