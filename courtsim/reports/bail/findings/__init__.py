"""The sentences: the `answer` that opens a report, the `details` behind it, and the `notes` on how it was reached."""
