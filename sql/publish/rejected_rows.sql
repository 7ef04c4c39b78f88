SELECT file, line, reason, text FROM rejected_rows ORDER BY file, line
