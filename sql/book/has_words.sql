-- Whether a text holds each of some words, whatever their case and accents.
CREATE TEMP MACRO has_words(text, words) AS list_bool_and(
    [contains(lower(strip_accents(text)), word) FOR word IN string_split(lower(strip_accents(words)), ' ')]
)
