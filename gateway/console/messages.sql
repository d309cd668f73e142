-- name: id_range
SELECT min(id) AS first, max(id) AS last FROM messages

-- name: browse
SELECT * FROM (
    (SELECT * FROM messages WHERE :addresses::text[] IS NULL AND id < :before AND id >= :floor ORDER BY id DESC)
    UNION ALL
    (SELECT * FROM messages WHERE address = ANY (:addresses) AND id + 0 < :before ORDER BY id + 0 DESC)
) AS looked_at
WHERE :outcome::text IN ('', outcome) AND :carrier::text IN ('', carrier) AND (:words::text = '' OR text ~* :words)
LIMIT :most

-- name: message
SELECT * FROM messages WHERE id = :id

-- name: replies
SELECT * FROM outgoing WHERE address = :address AND address <> '' AND message_id = :message_id

-- name: ads
SELECT * FROM ads WHERE id = ANY (:ids::bigint[]) ORDER BY array_position(:ids, id)
