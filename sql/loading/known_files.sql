FROM source_files WHERE "table" = $table ORDER BY file
