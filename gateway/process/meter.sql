-- name: add
INSERT INTO stats
SELECT date_trunc('minute', :now::timestamptz), * FROM unnest(:names::text[], :values::float8[]) ORDER BY 2
ON CONFLICT (minute, name) DO UPDATE SET value = stats.value + excluded.value
