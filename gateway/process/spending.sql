-- name: by_day
SELECT (hour AT TIME ZONE :zone::text)::date AS day, carrier, kind, sum(parts)::bigint AS parts
FROM spending WHERE hour >= :since GROUP BY 1, 2, 3
