-- name: id_range
SELECT min(id) AS first, max(id) AS last FROM searches

-- name: browse
SELECT * FROM (
    (SELECT * FROM searches WHERE :addresses::text[] IS NULL AND id < :before AND id >= :floor ORDER BY id DESC)
    UNION ALL
    (SELECT * FROM searches WHERE owner = ANY (:addresses) AND id + 0 < :before ORDER BY id + 0 DESC)
) AS looked_at
WHERE state <> 'answered' AND :domain::text IN ('', domain) AND (:words::text = '' OR array_to_string(texts, ' ') ~* :words)
LIMIT :most
