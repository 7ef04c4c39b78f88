-- A file that is gone has no size or time, so its stamp becomes the day on which it was first missed.
UPDATE source_files SET stamp = $today::DATE::VARCHAR WHERE list_contains($files, file)
