-- name: transcript
-- A notification has no text until it leaves.
SELECT * FROM (
    (SELECT true AS incoming, id, received_at AS at, text, outcome AS state FROM messages
     WHERE address = :address ORDER BY id + 0 DESC LIMIT :most)
    UNION ALL
    (SELECT false, id, created_at, text, state FROM outgoing
     WHERE address = :address AND text <> '' ORDER BY id + 0 DESC LIMIT :most)
) AS lines ORDER BY at DESC, incoming, id DESC LIMIT :most

-- name: unanswered
SELECT (SELECT id FROM inbox WHERE address = ANY (:addresses::text[]) ORDER BY id LIMIT 1) IS NOT NULL
    OR EXISTS (SELECT FROM outbox q WHERE carrier = 'simulator' AND priority = 0
               AND (SELECT address FROM outgoing WHERE id = q.id) = ANY (:addresses::text[]))

-- name: last_outgoing
SELECT coalesce(max(id), 0) FROM outgoing

-- name: arrived
SELECT id, address, text FROM (SELECT * FROM outgoing WHERE id > :after OFFSET 0) AS later
WHERE carrier = 'simulator' AND state NOT IN ('queued', 'dropped') ORDER BY id
