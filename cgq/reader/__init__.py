"""The one reader of tables of numbers, as people really save them.

A file goes through three stages:

1. `intake` and `documents` take in its bytes, within the limits, and find their encoding.
2. `opening` tells its form from its content, and that form's module makes a `Sheet`: rows of cells, still as
   text, in which `header` finds the titles and the columns' names. The forms are `delimited`, `markup`,
   `structured`, `arrays`, `workbook` and `binary`.
3. The caller chooses columns, and `records` reads them as exact decimals, with `cell_text` for each cell.

No number is lost in silence: each is used, or named in a warning or a refusal.
"""
