"""How cases are filed, heard and closed. Days count from 0, the day after the records end."""
