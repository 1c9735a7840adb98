"""The lessons: the students' copies, the checks of their exercises, the marks and the slides."""
