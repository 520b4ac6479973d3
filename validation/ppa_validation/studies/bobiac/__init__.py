"""The lecture on object-based colocalization of the BoBiAC course (github.com/bobiac/bobiac-book).

It studies two proteins, IAC and BOB, with up to 400 points each in a field of 20 x 20.
"""

STUDIES = {
    "lecture": ["bobiac-null"],
    "course": ["bobiac-course", "bobiac-curves"],
}
