"""The exercises' keys, kept out of the notebooks so that no page shows an answer.

Exercise "3.1" is the function `exercise_1` of `lesson_03.py`. It takes whichever of the lesson's
variables the answer depends on, and gives a `Key`. Students keep their copies of the lessons, so
a released exercise keeps its name, its meaning and those variables.
"""
